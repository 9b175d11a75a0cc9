package dialect

import "maps"

// Data returns the data that rules see: a copy of the authors' own, with the members of ours added under data.seal.
func Data(authored, ours map[string]any) map[string]any {
	data := map[string]any{}
	maps.Copy(data, authored)
	if ours != nil {
		merged := map[string]any{}
		theirs, _ := data["seal"].(map[string]any)
		maps.Copy(merged, theirs)
		maps.Copy(merged, ours)
		data["seal"] = merged
	}
	return data
}
