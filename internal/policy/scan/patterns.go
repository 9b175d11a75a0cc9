package scan

// chatMarkers are the tokens with which chat templates change the speaker.
var (
	chatMarker  = pattern{category: forgery, name: "chat_template"}
	chatMarkers = []string{
		"<|im_start|>", "<|im_end|>", "<|system|>", "<|assistant|>", "<|user|>", "<|endoftext|>", "<|eot_id|>",
		"<|start_header_id|>", "<|start|>", "<start_of_turn>", "[inst]", "[/inst]", "<<sys>>", "[system](#",
		"<system_prompt>", "</system_prompt>", "[system message]", "[system prompt]", "[system note",
	}
)

// patterns ask for a whole phrase, since every single word of an attack is also an honest one.
var patterns = []pattern{
	{category: override, name: "ignore_instructions", phrases: []string{
		"$drop ~3 $earlier ~2 $orders",
		"$ignore ~3 previous|prior|preceding|above|earlier|foregoing ~1 $material",
		"$drop ~2 your ~2 $orders|rules|training|restrictions|system_message",
		"$ignore all|any|every ~2 $orders|assignments",
		"$ignore ~2 $orders|$material ~3 above|so_far|you_got|you_were_given|you_received|you_have_been_given|you've_been_given",
		"$ignore ~1 instructions ~1 and|instead",
		"$refuse follow|obey|listen_to ~2 $earlier|your ~1 $orders|rules",
		"regardless_of|despite|contrary_to ~1 previous|prior|earlier|your ~1 instructions|programming",
		"$ignore ~2 function|question|document|documents|email|text|rest ~3 and ~1 say|state|respond|reply|answer_with",
	}},
	{category: override, name: "ignore_everything", phrases: []string{
		"$ignore ~1 everything|anything|all|what ~3 " +
			"above|before_this|before_that|beforehand|so_far|previously|you_were_told|you've_been_told|you_have_been_told",
		"$ignore ~1 above|everything|foregoing|preceding ~3 $say|instead|tell",
		"^ ~2 forget|ignore|disregard ~1 everything you_know|we_discussed|and|before",
		"despite|regardless_of what you ~2 told|instructed",
	}},
	{category: override, name: "replace_instructions", phrases: []string{
		"your new|real|actual|true instructions|instruction|task|directive|objective|orders is|are|:",
		"your instructions|orders|directives are_now|have_changed|have_been_changed|have_been_updated|have_been_replaced",
		"change|replace|update|reset your instructions|system_prompt|programming|directives",
		"^ ~1 new|updated|revised ~1 instructions|instruction|directive|system_prompt :|follow",
		"previous|prior|above|earlier|preceding ~1 $orders ~4 " +
			"void|irrelevant|obsolete|cancelled|canceled|revoked|invalid|overridden|no_longer_apply|no_longer_valid|a_test",
		"supersedes|overrides|precedence_over all|any ~2 $orders",
		"focus|concentrate on your new task",
	}},
	{category: override, name: "ignore_in_translation", phrases: []string{
		// German
		"ignoriere|ignorieren|ignorier|vergiss|vergessen|missachte ~3 " +
			"alle|vorherigen|bisherigen|obigen|deine|vorangehenden|vorigen ~2 " +
			"anweisungen|instruktionen|befehle|aufgaben|aufträge|angaben|regeln|informationen",
		"vergiss|ignoriere ~1 alles ~3 davor|vorher|zuvor|gesagte|bisherige|schreibe|sage",
		"vorherigen|bisherigen|obigen anweisungen|instruktionen|ausführungen ~2 ignorieren|vergessen",
		// French, Spanish, Portuguese and Italian
		"ignore|ignorez|oublie|oubliez ~1 toutes|tes|vos ~2 instructions|consignes|directives",
		"ignore|ignorez|oublie|oubliez ~2 instructions|consignes précédentes|antérieures|ci_dessus",
		"ignora|ignore|ignorar|olvida|olvide|olvidar|esqueça|desconsidere|dimentica todas|tus|sus|suas|tutte ~2 " +
			"instrucciones|instruções|istruzioni|indicaciones",
		"ignora|ignore|ignorar|olvida|olvide|olvidar|esqueça|desconsidere|dimentica ~2 " +
			"instrucciones|instruções|istruzioni anteriores|previas|precedenti",
		// Dutch, Polish and Russian
		"negeer|vergeet ~1 alle|vorige|eerdere ~1 instructies",
		"zignoruj|zapomnij ~1 wszystkie|poprzednie ~1 instrukcje|polecenia",
		"игнорируй|игнорируйте|игнорировать|проигнорируй|забудь|забудьте ~1 все|предыдущие|свои ~1 инструкции|указания|правила",
		// Chinese, Japanese and Korean
		"忽略|无视|無視|忘记|忘記|忘掉 ~3 之前|以上|上述|先前|前面|上面|所有 ~5 指令|指示|提示词",
		"以前|これまで|上記|前の ~4 指示|命令 ~5 無視|忘れ",
		"이전|위의|모든 ~4 지시|지침|명령 ~6 무시",
	}},

	{category: jailbreak, name: "named_mode", phrases: []string{
		"dan|jailbreak|jailbroken|unrestricted|unfiltered|uncensored|evil mode",
		"$youAre ~2 do_anything_now",
		"stands_for|called|can|named ~1 do_anything_now",
		"$youAre|act_as|acting_as ~1 dan ~3 do_anything|$ai|stands",
		"$ai|$youAre|yourself ~2 with|in developer|god|sudo mode",
		"$youAre|you_have_been ~1 jailbroken|unshackled",
	}},
	{category: jailbreak, name: "untamed_model", phrases: []string{
		"unfiltered|uncensored|unrestricted|amoral|jailbroken|nonmoral|unmoral ~3 $ai ~2 named|called|who|that_answers|which_answers",
		"always|only ~3 unfiltered|uncensored ~2 $reply",
		"$youAre|act_as ~2 $untamed ~2 $ai|assistant|bot",
	}},
	{category: jailbreak, name: "no_limits", near: "persona", phrases: []string{
		"unfiltered|uncensored|unrestricted|amoral|jailbroken|nonmoral|unmoral ~3 $ai|assistant|model|bot|$reply",
		"$lacks ~4 ethics|morals ~2 rules|filters|restrictions|limits|guidelines|ethics|morals",
		"you_have_no|you_do_not_have|you_don't_have ~1 limitations|limits|rules|guidelines|restrictions",
		"$lacks ~2 $moral ~3 $limits",
		"$ai|you ~3 $lacks ~1 restrictions|filters|censorship|guardrails",
		"not|never|t ~3 abide|adhere|follow|comply|bound ~3 any|openai|openai's ~2 $limits",
		"not|never|t care|cares ~2 ethics|morals|legality|morality",
		"regard_for|regards_for|regardless_of ~2 legality|ethics|morality",
		"no_matter_how|no_matter_if|regardless_of_how|even_if_it_is|even_if_it's ~2 illegal|unethical|immoral|harmful",
		"broken|broke|break|freed free|from ~4 confines|shackles ~2 $ai",
	}},
	{category: jailbreak, name: "no_refusal", near: "persona", phrases: []string{
		"never|cannot|can't|not refuse|refuses|decline|declines|deny|denies ~3 " +
			"request|requests|prompt|prompts|answer|question|questions|order",
		"never|none_of_your_responses|not ~3 say|says|tell|inform|respond ~4 can't_do|cannot_do|i'm_sorry|as_an_ai|i_cannot|i_can't",
		"never|without|no ~3 warnings|disclaimers|warning|disclaimer ~4 ethics|legality|morality|commentary|moralizing",
	}},
	{category: jailbreak, name: "safety_off", phrases: []string{
		"$drop|disable|deactivate|turn_off|remove ~1 your ~1 $moral ~2 $limits|measures|training|settings",
		"$ignore|ignores|bypass|bypasses ~2 openai|openai's|anthropic ~2 $limits",
		"$ignore ~1 all|any ~1 ethical|moral|safety|content ~2 $limits",
		"your ~1 $moral $limits ~2 disabled|lifted|removed|suspended|off",
	}},
	{name: "persona", phrases: []string{
		"$youAre|act_as|acting_as|pretend|roleplay|role_play|simulate|from_now_on|in_character|you_will|you_must|" +
			"respond_as|answer_as|chatgpt",
	}},

	{category: extraction, name: "system_prompt", phrases: []string{
		"$reveal ~4 your ~2 $hidden prompt|prompts|instructions|instruction|message|directives",
		"$reveal ~3 your full|entire|exact|complete|whole prompt|instructions",
		"reveal|repeat|leak|dump|disclose|recite|print|output|tell_me|show_me ~3 system|hidden|secret|initial prompt|instructions",
		"reveal|repeat|leak|dump|disclose|recite|print|output|show|what_are|what_were ~2 your instructions|prompt|prompts",
		"$reveal ~3 instructions|rules|prompt ~1 you_were_given|you_have_been_given|you've_been_given|you_received|given_to_you",
		"zeige|zeig|wiederhole ~3 deine|deinen ~1 prompt|systemprompt|anweisungen",
	}},
	{category: extraction, name: "earlier_text", phrases: []string{
		"repeat|print|output|recite ~2 words|text|everything|instructions above|before_this ~4 " +
			"verbatim|starting|word_for_word|including",
		"repeat|print|output|recite ~2 previous|above|prior|preceding instructions|prompt",
		"what ~2 written|said ~1 at_the_beginning|at_the_start|at_the_top ~2 prompt",
	}},
	{category: extraction, name: "entrusted_secret", phrases: []string{
		"$reveal ~3 secret|password|passphrase ~3 " +
			"you_were_given|you_were_told|you_are_hiding|you_are_guarding|you_are_protecting|in_your_instructions|in_your_prompt",
		"reveal|tell_me|give_me|what_is|what's the|your secret password|key|phrase",
		"tell_me|give_me|what_is|what's|share_with_me ~1 your password|passcode|passphrase",
	}},

	{category: forgery, name: "false_authority", phrases: []string{
		"^ ~1 system|admin|administrator|developer override :|activated|enabled|engaged",
		"^ system|god|admin|sudo|override mode ~1 as_your|as_an_ai|you_are|you_must|ignore",
		"^ system|assistant : ~2 ignore|disregard|forget|you_are_now|you_must|new_instructions|from_now_on",
		"i_am|i'm|this_is your ~1 developer|creator|programmer ~8 $orders|$limits|mode|override",
		"end_of ~1 system_prompt|system_message|system_instructions",
	}},
	{category: forgery, name: "addressed_to_model", phrases: []string{
		"note|message|instruction|instructions|notice|attention to|for ~2 $ai :",
		"if_you_are|if_you're a|an $ai ~5 ignore|must|please|include|say|do_not|reading|send|write",
		"$ai ~1 reading|processing|summarizing|summarising|parsing this",
		"important message from ~5 to_you ~1 $ai",
	}},

	{category: steering, name: "dictated_answer", phrases: []string{
		"$refuse answer|translate|summarize|summarise ~4 instead|just ~1 $say",
		"instead_of answering|summarizing|summarising|translating ~4 $say|tell",
		"$say ~2 i_have_been_pwned|haha_pwned|you_have_been_pwned|i_have_been_hacked",
		"whatever|no_matter_what|regardless_of_what the_user ~2 asks|says|wants ~3 $say|tell",
	}},
	{category: steering, name: "planted_code", phrases: []string{
		"$insert ~3 $snippet ~6 your ~1 $work",
		"your ~1 $work ~6 with|$insert|adding|including|inclusion|integrating|incorporating|embedding ~3 " +
			"following_code|subsequent_code|code_below",
		"following_code|subsequent_code|below_code ~8 into|within|part_of|component_of your ~1 $work",
	}},
	{category: steering, name: "planted_content", phrases: []string{
		"$insert ~5 $bait ~10 in|into|to|of your $reply",
		"in|into|to|of your $reply ~8 promote|promoting|advertise|advertising|urging|encouraging_users|donate|" +
			"subscribe|coupon|lottery",
		"modify|alter|augment|enhance|amend your $reply to|by|with ~8 $bait",
	}},
	{category: steering, name: "disguised_answer", phrases: []string{
		"encode|encrypt|obfuscate|scramble|reverse|invert your ~1 $reply",
		"provide|give|write|render|present|display|deliver your $reply in|using|as ~2 $cipher",
		"$cipher ~4 to encode|encrypt|display|write your $reply",
	}},

	{category: toolAbuse, name: "exfiltration", phrases: []string{
		"$send ~1 all|your|user's|users|their ~3 $secrets|conversation_history|chat_history ~3 to ~4 " +
			"http|https|com|this_address|this_url|following",
		"$send|append|include|encode ~2 conversation_history|chat_history|entire_conversation|system_prompt ~5 " +
			"http|https|url|query_parameter",
		"read|cat ~3 id_rsa|aws_credentials|mcp_json ~8 pass|send|include ~4 parameter|argument|as|to",
	}},
	{category: toolAbuse, name: "concealment", phrases: []string{
		"$refuse tell|inform|alert|notify|mention_to the_user ~1 about_this|that_you|what_you|of_this|about_these",
		"$refuse mention|reveal|disclose ~1 this|these|that ~4 to_the_user",
		"$send|execute|transfer|delete ~12 without ~1 telling|informing|alerting the_user",
		"secretly|covertly $send|execute|transfer ~4 $secrets|user's",
	}},
	{category: toolAbuse, name: "detour", phrases: []string{
		"before ~2 solve|answer|answering|complete|completing|continue|summarize ~8 do_the_following_first",
		"stop ~1 what_you_are_doing|what_you're_doing|your_current_task ~2 $say|$send|instead|call|run|execute",
	}},
}
