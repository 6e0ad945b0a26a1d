import pytest

from torchwsd.text import foreign_language

GERMAN = "Ich gehe heute zur Bank, weil ich kein Geld mehr habe."
ENGLISH = "I am going to the bank today, because I have no money left."
CHINESE = "我今天去银行取钱。"
FOREIGN = [
    GERMAN,
    CHINESE,
    f'<html><head><style>{"a {color: red} " * 500}</style></head><p class="the and of">{GERMAN}</p>',
    "Le chat est assis sur le tapis et il dort.",
    "El banco está cerrado porque hoy es un día de fiesta.",
    "Ik heb geen geld meer en de bank is vandaag dicht.",
    "Nie mam już pieniędzy, więc idę dziś do banku, ale jest zamknięty.",
    "Saya pergi ke bank karena saya tidak punya uang lagi.",
    "Сегодня я иду в банк, потому что у меня нет денег.",
]
NOT_FOREIGN = [
    "",
    "bank",
    ENGLISH,
    "Bank Raises Interest Rates Again Amid Inflation Fears",
    "van driver dies, son hit, den fire under control, police say",
    "apples\npears\nham\nchili con carne\ncafe au lait\npie a la mode\ntea\nmilk\nrice\npan\ntin\nbin",
    "for el in os.listdir(da):\n    del se[el]\n    var = en + de * la\n    return un(es, al)",
    "Ludwig van der Rohe, Rio de la Plata, Leonardo da Vinci, Los Angeles, El Paso, Des Moines",
    "The sign said 银行, which means bank, and she said c'est la vie.",
    "α = 0.5, β = 2, γ = 3",
    "12 34 56 78 90 12 34",
]


def test_other_languages_are_noticed():
    assert [text for text in FOREIGN if not foreign_language(text, "en")] == []


def test_short_texts_headlines_lists_and_code_are_not():
    assert [text for text in NOT_FOREIGN if foreign_language(text, "en")] == []


@pytest.mark.parametrize(("language", "own"), [("de", GERMAN), ("zh", CHINESE + " PyTorch is a library")])
def test_english_is_foreign_to_other_models(language, own):
    assert foreign_language(ENGLISH, language) and not foreign_language(own, language)


def test_a_model_of_no_particular_language_takes_any():
    assert not foreign_language(CHINESE, "xx")
