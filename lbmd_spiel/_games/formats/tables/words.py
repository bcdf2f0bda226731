"""The names that people and programs give to the parts of a table."""

import re


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE | re.ASCII)


def _phrase(words: str) -> re.Pattern[str]:
    """Matches any name that holds one of the words, as 'mean_reward_1' holds 'reward'."""
    return _words(rf"(?:.*[\W_])?(?:{words})s?\d*(?:[\W_].*)?")


UNNAMED = _words(r"unnamed: \d+")  # What pandas calls an empty cell of a header.
# Above an index that pandas or R saved, read back as data and saved again.
SAVED_INDEX = _words(r"unnamed: \d+(\.\d+)?|index|level_\d|\.\.\.\d")
# Above row labels, and never an action.
CORNER = _words(
    rf"|#|id|row|row labels|action|strategy|[\w ]+\\[\w ]+|row.*/.*col.*|{SAVED_INDEX.pattern}"
)
FIRST_PLAYER = _phrase("row|mine|me|my|self|own|hero|home|white|first|i|(?:p|a|player|agent)[ _]?1")
SECOND_PLAYER = _phrase(
    "col|column|theirs|them|their|other|opp|opponent|villain|away|black|second|j|variable"
    "|(?:p|a|player|agent)[ _]?2"
)
# Often above row labels, but an action might have such a name too.
AXIS = _phrase(
    "row|col|column|mine|theirs|opponent|p[012]|player|agent|action|strategy|strategies|policy"
    "|policies|model|bot|team|deck|name|label|move|method|algorithm|algo|version|checkpoint|ckpt"
    "|step|iteration|iter|epoch|episode|generation|gen|seed|level|index|idx|id|bid|price|vs"
    "|attacker|defender"
)
PAYOFF = _phrase(
    r"pay_?off|payout|value|reward|return|score|utility|utilities|result|outcome|profit|ev|u"
    r"|win[ _-]?(?:rate|pct|prob|probability|percent|%)"
)
NOTE = _phrase("note|comment|remark|description|source|status|info|memo|author|date|url")
STATISTIC = _words(
    r"(?:.*[ _])?(?:std|stdev|stddev|stderr|sd|se|sem|variance|ci|count|games|samples|episodes"
    r"|trials|seed|elo|rank|rating)|n"
)
# Of results, from which a payoff has yet to be worked out.
COUNT = _words(
    r"(?:.*[ _])?(?:wins|won|losses|lost|draws|drawn|ties|played|plays|matches|rounds|hands|points"
    r"|goals|shots|successes|attempts)"
)
MARGIN = _words(
    r"(?:(?:grand|row|col|column)[ _]?)?(all|overall|margin|total|sum|mean|average|avg|median"
    r"|min|max)s?(?:[ _](?:payoff|score|reward|win[ _]?rate|result))?[:.]?"
)
# In place of a payoff that nobody measured.
PLACEHOLDER = _words("|[-\N{EN DASH}\N{EM DASH}]+|[x*./?]|nan|n/?a|#n/a|<na>|null|none")
NOT_FINITE = _words(r"[+-]?(?:nan|inf|infinity|∞)|n/?a|null|#n/a|#[a-z/0]+[!?]")


def are_siblings(name: str, others: list[str]) -> bool:
    """Tells whether a name belongs to the others' series, as 'a' to 'b', or 'p1' to 'p2'."""
    if len(name) == 1 and others[:1] == [chr(ord(name) + 1)]:
        return True
    return _stem(name) in map(_stem, others)


def _stem(name: str) -> str:
    return name.rstrip("0123456789 _-")
