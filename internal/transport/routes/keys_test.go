package routes

import "testing"

func TestKeysThatAreMeantForUs(t *testing.T) {
	for _, key := range []string{
		"seal_tol", "seal-tool", "SEAL_TOOL", "sealTool", "seal.tool", " seal_tool", "x-seal-tool", "sael_tool", "sel_tool", "eal_tool",
		"seal_tool_name", "sealToolName", "seal_credential", "seal_formats", "sealservce", "seal_tool\u200b",
	} {
		if refusal := new(Route).Set(key, "a"); !IsOurKey(key) || refusal == nil || refusal.Reason != "proxy_misconfigured" {
			t.Errorf("%q is not refused", key)
		}
	}
	for _, key := range []string{
		"", "-", "x", "tool", "service", "host", "virtual_host", "sealed_secret", "self_service", "real_service", "seal",
	} {
		if IsOurKey(key) {
			t.Errorf("%q is taken from another product", key)
		}
	}
}

func TestSet(t *testing.T) {
	var route Route
	for key, value := range map[string]string{"seal_tool": "t", "seal_format": "f", "seal_service": "s"} {
		if !IsOurKey(key) || route.Set(key, value) != nil || route.Set(key, "") == nil {
			t.Errorf("%s must take a name, and no empty one", key)
		}
	}
	if route != (Route{Tool: "t", Format: "f", Service: "s"}) {
		t.Errorf("got %+v", route)
	}
}

func TestMisspeltQueryNames(t *testing.T) {
	for name, want := range map[string]bool{
		"tol": true, "Tool": true, "tools": true, "tool_name": true, "tool[]": true, "seal_tool": true, "fromat": true, "servce": true,
		"tool": false, "format": false, "service": false, "": false, "_": false, "t": false, "pool": false, "trace_id": false, "server": false,
	} {
		if IsMisspeltField(name) != want {
			t.Errorf("%q: want %v", name, want)
		}
	}
}
