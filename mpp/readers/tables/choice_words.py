"""The usual headers in a table of choices, as patterns for `Sampled.is_named`."""

_ID = r"(?: ?(?:id|no|nr|num|number|idx|index))?"

PERSON = (
    rf"(?:sys )?(?:resp(?:ondent)?|subj(?:ect)?|person|participant|indiv(?:idual)?|customer|consumer|household|hh|user"
    rf"|panelist|shopper){_ID}|(?:unit|case|response|p|r|uu?) ?id|id|internal interview numbers?"
)
TASK = (
    rf"(?:choice ?|cbc ?)?(?:task|set|ques(?:tion)?|q|obs(?:ervation)?|situation|scenario|trial|card|screen|occasion"
    rf"|round){_ID}|chid|cs|gid|str|strata|choice ?id"
)
ALTERNATIVE = rf"(?:alt(?:ernative)?|concept|option|package|position|pos){_ID}|profile(?: no| number)?"
VERSION = rf"(?:sys )?(?:cbc ?|design |survey )?(?:version|vers|block){_ID}(?: .+)?|question set"
CHOSEN = (
    r"(?:is )?(?:chosen|choices?|choose|chose|select(?:ed|ion)?|pick(?:ed)?|y|response|res|answer|decision|bought|buy"
    r"|purchased?|accepted|preferred|depvar|mode)(?: (?:alt|alternative|option|concept|profile|brand|ind|indicator))?"
)
ANSWER = r"(?:.* )?(?:cbc ?\w*|random|fixed|task|choice|set) \d+"  # of a respondent's row, a column for each task
WOULD_BUY = r"(?:would )?(?:you )?(?:really |actually )?(?:buy|purchase)(?: it)?|dual (?:response(?: none)?|none)"
