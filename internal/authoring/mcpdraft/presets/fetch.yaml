# mcp-server-fetch. It follows redirects, which pdp does not see. A fetch is a write, since its URL can carry data out.
- tool: fetch
  urls: [url]
  effect: write
  returns: [untrusted]
  targets: [url]
