"""The words with which people, spreadsheets and pandas label a row that summarises others.

The lists need not be complete, since summary_rows.py also knows such a row by its numbers.
"""

import re
from functools import lru_cache

_SUMS = (
    "totals? subtotals? sums? overall combined pooled totale totales totaux summe summen gesamt "
    "gesamtsumme gesamtergebnis ergebnis insgesamt zwischensumme teilergebnis somme somma suma "
    "soma summa totaal eindtotaal totalt razem celkem összesen toplam yhteensä jumlah итого итог "
    "всего сумма разом σύνολο 合計 合计 総計 总计 總計 小計 小计 汇总 "
    "集計 합계 총합계 المجموع कुल σ ∑"
)
_MEANS = (
    "means? averages? avg mittelwert mittel durchschnitt moyenne media média promedio gemiddelde "
    "średnia průměr medel ortalama среднее 平均 平均值 平均値 평균 ø ⌀"
)
# These are common in the names of real experiments, so they count only as a whole label.
_OTHERS = "all alle tous todos median min minimum max maximum count std stdev stddev sd sem var"

_SUM_OR_MEAN = "|".join(f"{_SUMS} {_MEANS}".split())
_WORD = re.compile(
    rf"[\W_]*((grand|sub|sous)[\W_]*)?({_SUM_OR_MEAN}|{'|'.join(_OTHERS.split())})[\W_]*"
)
_PHRASE = re.compile(rf"({_SUM_OR_MEAN})[ :].*|.* \(?({_SUM_OR_MEAN})\W*")


@lru_cache(maxsize=4096)
def is_summary_word(text: str) -> bool:
    """Tell whether a text is nothing but such a word, as "Total:", "Grand total" and "All" are."""
    return bool(_WORD.fullmatch(text.casefold()))


@lru_cache(maxsize=4096)
def is_summary_label(text: str) -> bool:
    """Tell whether a text is such a word, or begins or ends with one, as "Monday Total" does."""
    return is_summary_word(text) or bool(_PHRASE.fullmatch(text.casefold()))


def is_sum_label(label: str) -> bool:
    """Tell whether the label of a summary speaks of a sum, and not of another statistic."""
    return any(word in label.casefold() for word in _SUMS.replace("s?", "").split())
