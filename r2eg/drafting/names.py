"""Reading the names of tables and columns as words."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from r2eg.drafting import vocabulary as v

Phrase = tuple[str, ...]

NOUN = "\0"  # in the wording of an activity, where its document's name goes

_PIECE = re.compile(r"[A-Z]{2,}s(?![a-z])|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_A-Za-z]+")
_ENDINGS = sorted(v.ENDINGS.split(), key=len, reverse=True)
_ENDING = re.compile(rf"(.{{3,}}?)((?:{'|'.join(_ENDINGS)})s?)")
_BEGINNING = re.compile(rf"({'|'.join(v.BEGINNINGS.split())})(.+)")
_NOT_PLURAL = {"pays", "bis", "dts", "trans", "res", "pos", "sms", "sys", "news", "clas"}
_SYNONYM_OF = {word: line.split()[0] for line in v.SYNONYMS.splitlines() for word in line.split()}
_WHOLE = {*_ENDINGS, *v.BEGINNINGS.split()}


@cache
def spelled_words(name: str) -> Phrase:
    """`SalesOrderLines`, `sales_order_lines` and `salesorderlines` give the same words."""
    plain = unicodedata.normalize("NFKD", name.replace("ß", "ss"))
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return tuple(word for piece in _PIECE.findall(plain) for word in _split(piece.lower()))


@cache
def words(name: str) -> Phrase:
    return tuple(map(singular, spelled_words(name)))


def _split(word: str) -> Phrase:
    if word in _WHOLE or word in v.UNSPLIT or singular(word) in v.UNSPLIT or word in v.KEY:
        return (word,)
    if match := _BEGINNING.fullmatch(word) or _ENDING.fullmatch(word):
        return (*_split(match[1]), *_split(match[2]))
    return (word,)


@cache
def singular(word: str) -> str:
    if word.endswith(("ungen", "ionen")):
        return word[:-2]
    if word.endswith(("auftrage", "vertrage", "antrage", "traege")):
        return word[: word.rindex("tr")] + "trag"
    if len(word) < 3 or word.endswith(("ss", "us", "is")) or word in _NOT_PLURAL:
        return word
    if word.endswith("ies") and len(word) > 4:
        return word[:-3] + "y"
    if word.endswith(("sses", "xes", "ches", "shes", "tuses", "dores")):
        return word[:-2]
    return word.removesuffix("s")


def without_shared_ends(names: Sequence[str]) -> dict[str, Phrase]:
    """Each table's words as spelled, less its schema and a prefix or suffix that most have."""
    found = {name: spelled_words(re.split(r"[.$](?=.)", name)[-1]) for name in names}
    for _ in range(2):
        found = {name: phrase[::-1] for name, phrase in _without_shared_prefix(found).items()}
    return found


def _without_shared_prefix(found: dict[str, Phrase]) -> dict[str, Phrase]:
    while firsts := Counter(phrase[0] for phrase in found.values() if len(phrase) > 1):
        ((prefix, count),) = firsts.most_common(1)
        is_noun = any(singular(prefix) in nouns for nouns in (v.DOCUMENT, v.MASTER))
        if count < max(3, 0.7 * len(found)) or is_noun or (prefix,) in found.values():
            break
        found = {n: p[1:] if p[:1] == (prefix,) and p[1:] else p for n, p in found.items()}
    return found


def noun_words(phrase: Phrase) -> Phrase:
    """What a table is about: `tblOrderHeader` and `c_order` are both about an order."""
    kept = v.TABLE_NOISE.removed_from(phrase) or phrase
    has_prefix = len(kept) > 1 and len(kept[0]) == 1 < len(kept[1])
    return kept[1:] if has_prefix else kept


def head_word(noun: Phrase) -> str:
    """The word that says what a row is: `supplier_order` and `commande_fournisseur` are orders."""
    if not noun:
        return ""
    if len(noun) > 1 and noun[-1] in v.QUALIFIER and noun[-2] in v.DOCUMENT:
        return noun[-2]
    is_part = any(noun[-1] in words for words in (v.LINE, v.HISTORY, v.LOOKUP))
    is_led = noun[0] in v.LEADING and (noun[0] not in v.DOCUMENT or not is_part)
    return noun[0] if is_led else noun[-1]


def translated(phrase: Phrase) -> Phrase:
    """The same for `invoice_supplier` and `facture_fournisseur`."""
    return tuple(sorted(_SYNONYM_OF.get(word, word) for word in phrase))


def in_english(word: str) -> str:
    return word if word in v.ENGLISH else _SYNONYM_OF.get(word, word)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_a_sentence(label: str) -> str:
    """`sales order` for `Sales order`. A code keeps its capitals."""
    first = label.partition(" ")[0]
    is_code = first.isupper() or any(map(str.isdecimal, first))
    return label if is_code else label.lower() if label.istitle() else label[:1].lower() + label[1:]


def plain(text: str) -> str:
    """`delivery order` for `Delivery Orders`, and `outgoing invoice` for `out_invoice`."""
    found = [
        w if w.isupper() and len(w) <= 3 else w.lower() for w in text.replace("_", " ").split()
    ]
    if found and singular(found[-1]) in v.DOCUMENT:
        found[-1] = singular(found[-1])
    for side, word in (("in", "incoming"), ("out", "outgoing")):
        if side in found[:1] + found[-1:] and v.DOCUMENT.among(found):
            found = [word, *(each for each in found if each != side)]
    return " ".join(found)


def is_an_acronym(word: str) -> bool:
    """`gl` and `grn` are, but `in` and `job` are not."""
    return bool(re.fullmatch("[^aeiouy]{2,3}|po|so|ar|ap", word)) and word.isascii()


def is_in_words(text: str) -> bool:
    """As against a code such as `10`, `RE` or `ZOR1`."""
    has_a_word = any(len(word) > 3 and word.isalpha() for word in spelled_words(text))
    return (has_a_word and " " in text.strip()) or (
        len(text) > 2
        and not any(map(str.isdecimal, text))
        and not (text.isupper() and len(text) <= 4)
    )


def as_a_name(comment: str | None) -> str | None:
    """A database's comment, unless it is a sentence."""
    text = (comment or "").strip().removesuffix(" Table")
    return text if re.fullmatch(r"[^\W\d_]+( [^\W\d_]+){0,3}", text) else None


def names_a_business_document(phrase: Phrase) -> bool:
    head = head_word(phrase)
    return head in v.DOCUMENT and head not in v.POSTING


def names_an_actor(phrase: Phrase) -> bool:
    return v.ACTING.among(phrase) or v.ACTOR.among(phrase) or "saleperson" in "".join(phrase)


def names_a_plan(phrase: Phrase) -> bool:
    """Or a deadline, or a period."""
    is_about_goods = any(v.VERBS[verb].among(phrase) for verb in ("Ship", "Deliver"))
    is_wish = (is_about_goods or verb_of(phrase) != "Request") and v.VERBS["Request"].among(phrase)
    return (v.PLANNED.among(phrase) or is_wish) and not v.ACTUAL.among(phrase)


def is_short_for(short: str, word: str) -> bool:
    """`tmpl` is short for `template`."""
    letters = iter(word)
    return short[0] == word[0] and all(letter in letters for letter in short)


@cache
def names_a_kind(phrase: Phrase) -> bool:
    return any(word in v.KIND or word.endswith("typ") for word in phrase)


def column_words(names: Iterable[str], comments: Mapping[str, str]) -> dict[str, Phrase]:
    """Each column's words, less a short prefix that all have, as in `o_date`, `o_total`.

    The database's comment stands in for a name that does not say what it says.
    """
    found = {name: words(name) for name in names}
    firsts = {phrase[0] if len(phrase) > 1 else "" for phrase in found.values()}
    if len(found) > 2 and len(firsts) == 1 and 0 < len(min(firsts)) <= 3:
        found = {name: phrase[1:] for name, phrase in found.items()}
    for name in found.keys() & comments.keys():
        said = words(as_a_name(comments[name]) or "")
        if _is_telling(said) and not (_is_telling(found[name]) or v.KEY.among(found[name] + said)):
            found[name] = said
    return found


def _is_telling(phrase: Phrase) -> bool:
    telling = (v.TIME, v.STATUS, v.KIND, v.AMOUNT, v.ACTING, v.STAMP, v.PLANNED)
    return verb_of(phrase) is not None or any(each.among(phrase) for each in telling)


@cache
def core(phrase: Phrase) -> Phrase:
    """What a key column is about: `fk_customer` and `CustomerNo` are both about a customer."""
    return tuple(word for word in v.KEY.removed_from(phrase) if not word.isdecimal())


def share_a_word(ours: Phrase, theirs: Phrase) -> bool:
    """Other than `id`, or the letters and digits of a code."""
    return any(len(word) > 2 and word in theirs for word in core(ours))


def runs(phrase: Phrase) -> Iterable[tuple[int, int, str]]:
    """Each stretch of words, joined, with where it starts and stops."""
    for start in range(len(phrase)):
        for stop in range(len(phrase), start, -1):
            yield start, stop, "".join(phrase[start:stop])


def verb_of(phrase: Iterable[str]) -> str | None:
    """The verb of the last word that has one: `order_approved` is an approval.

    But `picking_completed` is about picking.
    """
    verbs = [verb for word in phrase if (verb := _verb(word))]
    specific = [verb for verb in verbs if verb not in ("Place", "Invoice")]
    specific = [verb for verb in specific if verb not in ("Complete", "End")] or specific
    return (specific or verbs)[-1] if verbs else None


def are_alike(verb: str | None, other: str | None) -> bool:
    groups = ({verb}, v.HANDING_OVER, {"Pay", "Clear"})
    return verb is not None and any({verb, other} <= {*verbs} for verbs in groups)


@cache
def _verb(word: str) -> str | None:
    return next((verb for verb, spellings in v.VERBS.items() if word in spellings), None)
