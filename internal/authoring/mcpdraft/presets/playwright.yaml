# @playwright/mcp. A target is an element of the page, and a cookie's path and domain are no file and
# no request. A click, browser_evaluate and browser_run_code_unsafe reach sites that no argument names.
# So an action on a page has no targets, and after untrusted text nothing vouches for it. Any result can hold a page's text.
- {tool: browser_cookie_get, paths: [], urls: [], effect: read, returns: [untrusted]}
- {tool: browser_cookie_list, paths: [], urls: [], effect: read, returns: [untrusted]}
- {tool: browser_cookie_*, paths: [], urls: [], effect: irreversible, returns: [untrusted]}
- {tool: browser_navigate, paths: [filename, paths], urls: [url], effect: write, returns: [untrusted], targets: [url]}
# These only look at the page. With filename, some also save what they saw, so confine them with a path_allowlist.
- {tool: browser_snapshot, paths: [filename, paths], urls: [url], effect: read, returns: [untrusted]}
- {tool: browser_take_screenshot, paths: [filename, paths], urls: [url], effect: read, returns: [untrusted]}
- {tool: browser_find, paths: [filename, paths], urls: [url], effect: read, returns: [untrusted]}
- {tool: browser_console_messages, paths: [filename, paths], urls: [url], effect: read, returns: [untrusted]}
- {tool: browser_network_request, paths: [filename, paths], urls: [url], effect: read, returns: [untrusted]}
- {tool: browser_network_requests, paths: [filename, paths], urls: [url], effect: read, returns: [untrusted]}
- {tool: browser_generate_locator, paths: [filename, paths], urls: [url], effect: read, returns: [untrusted]}
- {tool: browser_verify_*, paths: [filename, paths], urls: [url], effect: read, returns: [untrusted]}
- {tool: browser_wait_for, paths: [filename, paths], urls: [url], effect: read, returns: [untrusted]}
- {tool: browser_*, paths: [filename, paths], urls: [url], effect: irreversible, returns: [untrusted]}
