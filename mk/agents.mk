# What the checks of coding agents need.

# The reader of shell commands is compared with what bash really does under strace.
$(call deb_tool,strace,strace,usr/bin/strace)
test: tool-strace
