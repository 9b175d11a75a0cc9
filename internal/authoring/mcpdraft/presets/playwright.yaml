# @playwright/mcp. A target is an element of the page, and a cookie's path and domain are no file and
# no request. A click, browser_evaluate and browser_run_code_unsafe reach sites that no argument names.
- tool: browser_cookie_*
  paths: []
  urls: []
- tool: browser_*
  paths: [filename, paths]
  urls: [url]
