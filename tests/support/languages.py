"""Two ways to show that no English is left: a made-up language, and the words that Polish never uses."""

import re
from functools import cache
from string import Formatter, ascii_letters

from kilnctl.vocabulary.languages import FURTHER_FOLDER, PAGE, language
from tools.catalogue import catalogue, uses, write

MADE_UP = "qaa"  # a code that no real language will get
_CYRILLIC = str.maketrans(ascii_letters, "".join(map(chr, range(0x410, 0x410 + len(ascii_letters)))))
_WORD = re.compile(r"\b[^\W\d_]{3,}\b")
_NAME = re.compile(r"\S*(\w[_./@]\w|--\w)\S*")  # low_oxygen, plant.yaml, Europe/Warsaw, --adjusted


@cache
def all_uses():
    return list(uses())


def in_other_letters(template):
    """So any ASCII letter in what is said came past the catalogue."""
    said = ""
    for words, name, spec, conversion in Formatter().parse(template):
        said += words.translate(_CYRILLIC).replace("{", "{{").replace("}", "}}")
        if name is not None:
            said += f"{{{name}{f'!{conversion}' if conversion else ''}{f':{spec}' if spec else ''}}}"
    return said


def made_up_language(folder, monkeypatch, translate=in_other_letters):
    """It comes as a further language does, as a file, and so reaches the processes that a test starts."""
    entries = catalogue(all_uses(), "pl")
    for entry in entries:
        if entry.pluralizable:
            entry.string = tuple(map(translate, (*entry.id, entry.id[1])))
        elif entry.id and not (entry.context == "language" and entry.id != "English"):
            entry.string = translate(entry.id)
    with (folder / f"{MADE_UP}.po").open("wb") as file:
        write(file, entries)
    monkeypatch.setenv(FURTHER_FOLDER, str(folder))
    return language(MADE_UP)


def _words(templates):
    literals = (words for each in templates for words, *_ in Formatter().parse(each))
    return {word.lower() for each in literals for word in _WORD.findall(_NAME.sub(" ", each))}


@cache
def _only_english(code):
    spoken = language(code)
    own = [text for forms in spoken.forms.values() for text in forms]
    own += [text for words in spoken.words.values() for text in words.values()]
    return _words(each for use in all_uses() for each in use.templates) - _words(own)


def english_words(text, *peoples_own, code="pl"):
    """Those of `text` that kilnctl's English has and its Polish has not, but for names and people's own."""
    text = " ".join(text.split())
    for each in peoples_own:
        text = text.replace(each, " ")
    return {word for word in _WORD.findall(_NAME.sub(" ", text)) if word.lower() in _only_english(code)}


def polish(template):
    """As a page of the console has it."""
    return language("pl").words[PAGE].get(template) or language("pl").gettext(template)


def text_of_page(page):
    """All that a page shows, or tells a screen reader. Text that is hidden now counts too."""
    return page.evaluate(
        """() => {
          const texts = [document.title];
          const read = ":not(noscript, script, style, code, .language *, main [lang=en], main [lang=en] *)";
          for (const element of document.body.querySelectorAll(read)) {
            for (const node of element.childNodes) if (node instanceof Text) texts.push(node.data);
            for (const name of ["aria-label", "title", "placeholder", "alt", "data-label"])
              texts.push(element.getAttribute(name) ?? "");
          }
          return texts.join("\\n");
        }"""
    )
