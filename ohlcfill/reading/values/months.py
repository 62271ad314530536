"""The names of the months, and their usual short forms, in each language whose headings we read."""

from ohlcfill.reading.values.strings import words

# A line for each language, with the forms of one month joined by slashes. Accents do not count.
_NAMES = (
    "january february march april may june july august september/sept october november december",
    "jan feb mar apr may jun jul aug sep oct nov dec",
    # German
    "januar/jänner februar/febr/feber märz/maerz/mrz april mai juni juli august september "
    "oktober/okt november dezember/dez",
    # French
    "janvier/janv février/févr/fév mars avril/avr mai juin juillet/juill/juil août/aoû septembre "
    "octobre novembre décembre",
    # Spanish
    "enero/ene febrero marzo/mzo abril/abr mayo junio julio agosto/ago septiembre/setiembre/set "
    "octubre noviembre diciembre/dic",
    # Portuguese
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro/out novembro dezembro",
    # Italian
    "gennaio/genn/gen febbraio/febbr marzo aprile maggio/magg/mag giugno/giu luglio/lug agosto/ag "
    "settembre/sett ottobre/ott novembre dicembre",
    # Dutch, and Swedish
    "januari februari maart/mrt april mei juni juli augustus september oktober november december",
    "januari februari mars april maj juni juli augusti september oktober november december",
    # Polish
    "styczeń/stycznia/sty luty/lutego/lut marzec/marca kwiecień/kwietnia/kwi maj/maja "
    "czerwiec/czerwca/cze lipiec/lipca/lip sierpień/sierpnia/sie wrzesień/września/wrz "
    "październik/października/paź listopad/listopada/lis grudzień/grudnia/gru",
    # Russian
    "январь/января/янв февраль/февраля/февр/фев март/марта/мар апрель/апреля/апр май/мая "
    "июнь/июня/июн июль/июля/июл август/августа/авг сентябрь/сентября/сент/сен "
    "октябрь/октября/окт ноябрь/ноября/нояб/ноя декабрь/декабря/дек",
    # Turkish
    "ocak/oca şubat/şub mart nisan/nis mayıs haziran/haz temmuz/tem ağustos/ağu eylül/eyl ekim/eki "
    "kasım/kas aralık/ara",
    # Indonesian
    "januari februari/pebruari/peb maret april mei juni juli agustus/agu/agt/ags/agust september "
    "oktober nopember/nop desember/des",
    # Chinese. Japanese, Korean and Vietnamese number their months.
    "一月 二月 三月 四月 五月 六月 七月 八月 九月 十月 十一月 十二月",
)

MONTHS = {
    "".join(words(form)): number
    for language in _NAMES
    for number, forms in enumerate(language.split(), 1)
    for form in forms.split("/")
}
