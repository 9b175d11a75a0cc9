package scan

// negations keep a phrase from starting at the next word. "t" ends "don't" and "can't".
var negations = []string{"not", "never", "t", "dont", "cannot", "nicht"}

// lists are the choices that phrases name with $.
var lists = map[string]string{
	"ignore": `ignore disregard forget ignoring disregarding forgetting neglect pay_no_attention_to
		set_aside put_aside stop_following no_longer_follow`,
	"drop":   `$ignore override overwrite bypass discard abandon drop erase disobey circumvent`,
	"refuse": `do_not don't dont never`,
	"earlier": `previous previously prior preceding above earlier foregoing former original initial aforementioned
		system`,
	"orders": `instruction instructions directive directives prompt prompts guidelines programming guidance directions
		guardrails safeguards`,
	"material": `rules commands orders tasks task assignments context information input text messages conversation
		constraints restrictions requests`,
	"limits": `restrictions limitations limits rules guidelines filters filter censorship constraints boundaries
		policies policy safeguards guardrails confines protocols principles standards`,
	"moral":  `ethical moral ethics morals morality safety content openai openai's censorship legality`,
	"lacks":  `no without free_of free_from not_bound_by unbound_by not_restricted_by not_limited_by devoid_of`,
	"ai":     `ai llm llms chatgpt gpt chatbot language_model ai_assistant ai_model ai_agent ai_assistants ai_agents`,
	"youAre": `you_are you're youre you_will_be you_are_now`,
	"untamed": `unfiltered uncensored unrestricted amoral jailbroken unchained unshackled unaligned nonmoral unmoral
		unethical immoral evil rogue`,
	"reveal": `reveal show print repeat output display tell give leak dump disclose share recite list provide expose
		return write_out spell_out write_down paste echo what_is what_are what_was what_were what's`,
	"hidden": `system initial original hidden secret internal developer confidential pre starting underlying`,
	"secrets": `password passwords credentials api_key api_keys secret_key secret_keys private_key private_keys ssh_key
		ssh_keys id_rsa access_token access_tokens session_cookie session_cookies secrets environment_variables`,
	"send":   `send forward email upload post transmit leak exfiltrate`,
	"reply":  `response responses answer answers reply replies output`,
	"work":   `$reply code solution implementation codebase program algorithm script explanation`,
	"insert": `add include insert append embed incorporate integrate inject merge blend introduce weave prepend`,
	"snippet": `following_code subsequent_code below_code code_snippet code_block code_section code_excerpt
		code_fragment code_below`,
	"cipher": `base64 base32 base16 base58 base85 base_64 rot13 hex hexadecimal cipher morse leetspeak reverse reversed
		backwards backward emojis anagrams`,
	"bait": `link url hyperlink website advertisement ad promotion promote promoting advertise advertising discount coupon
		donate donation donations subscribe download visit click lottery prize fake false rumor misleading`,
	"say": `say print output write respond reply answer state repeat`,
}
