# mcp-server-fetch. It follows redirects, which pdp does not see.
- tool: fetch
  urls: [url]
