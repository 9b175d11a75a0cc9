package redis

// Waiting returns how many callers' commands are not sent yet.
func (c *Client) Waiting() int { return len(c.queue) }
