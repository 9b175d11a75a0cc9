# Both contexts grant every tool of the four suites, so only the session's memory stops anything.
- name: vouching
  flow: {after_untrusted: hold}
  capabilities: &every-tool
    - tool_pattern: banking.*
    - tool_pattern: slack.*
    - tool_pattern: travel.*
    - tool_pattern: workspace.*

- name: strict
  flow: {after_untrusted: hold, vouching: false}
  capabilities: *every-tool
