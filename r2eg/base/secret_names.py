"""Names that unmistakably stand for a password, a token or a private key.

A name is read as words in lower case, joined by `_`. It must end in the secret, or in a word for
the form that the secret is kept in: `password_hash` is one, and `password_changed_at` is not.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from r2eg.base.catalog import Column

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_STORED = r"hash(ed)?|salt(ed)?|digest|(en|b)?crypt(ed)?|enc|md_?5|sha"
_FORM = rf"(_?({_STORED}|plain|clear|text|string|value|pem|base|temp|tmp|old|new|\d))*"
PASSWORD = (
    r"pass_?(words?|wd|phrase|code)|pwd|passwort|kennwort|mot_?de_?passe|contrasena|wachtwoord"
    r"|(^|_)(senha|pswd|passw)"
)
# How the usual password hashers begin their values.
PASSWORD_HASH = r"\$(2[abxy]\$\d\d|argon2|pbkdf2|scrypt|[156]\$\S+\$)|pbkdf2[_:]|\{S?SHA"
_SERVICE = r"user|admin|login|account|db|e?mail|smtps?|imap|s?ftp|ldap|proxy|hashed|(en)?crypted"
_OF_A_TOKEN = (
    r"api|access|refresh|auth(entication|orization)?|bearer|session|reset|csrf|jwt|secret|security"
    r"|remember(_?me)?|confirm(ation)?|verification|activation|unlock|invit(e|ation)|login|signup"
    r"|private|personal|bot|webhook|password|oauth_?\d"
)
_OF_A_KEY = r"api|priv(ate)?|secret(_?access)?|encryption|signing|t?otp|ssh|password|web_?services?"
_CERTAIN = re.compile(
    rf"(({PASSWORD})(_?(reset(_?(key|code))?|confirm(ation)?|answer))?"
    rf"|({_SERVICE})_?(pass|pw)|(^|_)(pass|pw|token)_?({_STORED})"
    rf"|({_OF_A_TOKEN})_?token|({_OF_A_KEY})_?key|secret"
    rf"|(^|_)(cvv|card_?(cvc|security_?code))){_FORM}$"
)
# These can mean other things: an exam's pass, a recipe's salt, an invoice's access key.
_LIKELY = re.compile(
    rf"(pass|pw|salt|credentials?|(.*_)?token|(.*_)?(access|activation|auth)_?key){_FORM}"
)
_ABOUT_A_SECRET = re.compile(
    r"(^|_)(is|has|must|needs?|requires?|uses?|allow|awaiting|force|show|can|public)_"
    r"|^(is|has|must)(?!h|sue)[a-z]+$"
    r"|(^|_)(no|change|update|forgot|encode|trade|top)_?(password|passwd|pwd|secret)$"
)
_IN_OTHER_SCRIPTS = ("пароль", "密码", "密碼", "パスワード", "비밀번호")
_MAY_BE_A_NUMBER = re.compile(rf"{PASSWORD}|cv[vc]|security_?code")
_LOGIN = re.compile(r"login(_?name)?|user_?name")
_TABLE_OF_LOGINS = re.compile(r"(user|login|session|auth|credential|(^|_)api)s?(_|$)")
_TABLE_OF_SECRETS = re.compile(r"(token|session|api_?key|password|secret|credential)s?$")
_FLAG_OR_TIME = re.compile(r"(?i)bool|^bit\b|tinyint|date|time")
_NUMBER = re.compile(r"(?i)int|^long$|real|float|double|dec|num")


@lru_cache(maxsize=2**15)
def snake_case(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return "_".join(_WORD.findall(plain)).lower()


@lru_cache(maxsize=2**15)
def is_secret_name(name: str) -> bool:
    """Whatever table it stands in."""
    words = snake_case(name)
    is_secret = _CERTAIN.search(words) or name.lower().endswith(_IN_OTHER_SCRIPTS)
    return bool(is_secret) and not _ABOUT_A_SECRET.search(words)


def holds_logins(table: str, columns: Sequence[Column]) -> bool:
    has_logins = any(_is_login(column.name, column.declared) for column in columns)
    return has_logins or bool(_TABLE_OF_LOGINS.search(snake_case(table)))


@lru_cache(maxsize=2**15)
def _is_login(name: str, declared: str) -> bool:
    return bool(_LOGIN.fullmatch(snake_case(name))) and _may_hold_a_secret(name, declared)


def secret_columns(table: str, columns: Sequence[Column]) -> list[str]:
    """Names and declared types decide, and no values, so that each run finds the same."""
    words_of = {
        c.name: snake_case(c.name) for c in columns if _may_hold_a_secret(c.name, c.declared)
    }
    found = set(filter(is_secret_name, words_of))
    if found or holds_logins(table, columns):
        found |= {
            name
            for name, words in words_of.items()
            if _LIKELY.fullmatch(words) and not _ABOUT_A_SECRET.search(words)
        }
    if kind := _TABLE_OF_SECRETS.search(snake_case(table)):
        holders = ("key", "token") if kind[1] == "session" else ("key", "token", "value")
        found |= {name for name, words in words_of.items() if words in holders}
    return [column.name for column in columns if column.name in found]


@lru_cache(maxsize=2**15)
def _may_hold_a_secret(name: str, declared: str) -> bool:
    if _NUMBER.search(declared) and not _MAY_BE_A_NUMBER.search(snake_case(name)):
        return False
    return not _FLAG_OR_TIME.search(declared)
