"""What a heading says of its column, in English, German, French, Spanish, Italian, Dutch and Portuguese."""

import re
from functools import lru_cache
from typing import NamedTuple

from newsvar.files.tables.names import plain_words, without_table

# A word that starts with * also counts inside a longer one, as in Verkaufsmenge.
_WORDS = {
    "money": """price prices revenue turnover subtotal tax taxes vat discount discounts cost costs cogs profit margin
        fee fees tip tips takings income spend cash gmv msrp rrp *umsatz *preis *betrag *erlos *rabatt *kosten mwst ust
        steuer einnahmen warenwert prix montant ca chiffre recette recettes ttc ht tva remise cout tarif pu precio
        importe ingresos iva descuento coste costo monto pvp facturacion prezzo importo ricavi ricavo fatturato incasso
        sconto *prijs *bedrag *omzet btw *korting preco valor receita faturamento faturacao desconto custo eur euro
        euros usd gbp chf brl dollars € $ £ ¥ %""",
    "total": "total totals totale totaal net gross sum summe gesamt netto brutto brut neto bruto lordo liquido paid",
    "units": """quantity quantities qty qtys qnty qnt quant units pieces pcs demand *menge *anzahl anz *stuck stueck stk
        *absatz quantite quantites qte qt unites cantidad cant unidades uds piezas quantita qta pezzi *aantal stuks
        hoeveelheid quantidade qtd qtde qtdade""",
    "sold": "sold verkauft verkaufte vendu vendus vendue vendues vendido vendidos vendidas venduti venduto verkocht",
    "count": "count counts cnt volume nb nbr nbre",
    "either": """sales sale value amount amounts ventes vente ventas venta vendite vendas verkauf verkaufe verkoop
        verkopen wert""",
    "not sold": """refunded refund refunds returned returns void voided stock stocked inventory hand waste wasted left
        leftover leftovers delivered received available remaining size pack per min max fulfillable forecast budget
        guest
        guests customer customers orders transactions visitors covers *bestand *retour *geliefert kunden clients
        clientes existencias giacenza *voorraad estoque resi devoluciones""",
    "product": """product products item items lineitem article articles sku stockcode plu upc ean gtin barcode dish
        *artikel *produkt ware produit libelle designation producto articulo prodotto articolo produto artigo""",
    "name": """name title description desc *bezeichnung *beschreibung nom nombre descripcion nome descrizione naam
        *omschrijving descricao""",
    "id": """id ids no nr num number code ref reference index key # *nummer numero codigo codice cod receipt invoice
        ticket transaction order check bon beleg rechnung facture commande pedido factura recibo scontrino ordine
        bestelling fatura zip postcode phone line row table seat register till terminal kasse""",
    "kind": """category categories cat type group subgroup variation variant modifier modifiers brand vendor supplier
        dept department class family option *kategorie *gruppe categorie famille categoria familia groep grupo gruppo
        typ tipo customer client cliente kunde klant employee staff cashier server billing shipping card device""",
    "store": """store stores shop location branch outlet site restaurant warehouse venue market *filiale *standort laden
        geschaft markt magasin boutique etablissement tienda sucursal local negozio sede *winkel *vestiging filiaal
        locatie loja filial""",
    "status": "status state statut etat estado stato event type typ tipo art void voided cancelled canceled *storn",
    "date": """date dates datetime timestamp ds dt created *datum *zeitstempel *zeitpunkt erstellt horodatage fecha data
        tijdstip""",
    "other date": """cutoff birth ship shipped delivery delivered due paid fulfilled cancelled canceled updated modified
        closed sent expiry end export printed *liefer livraison entrega consegna""",
    "time": "time hour hr *zeit stunde heure hora ora orario *tijd uur minute",
    "year": "year yr jahr annee an ano anno jaar tahun rok yil",
    "quarter": "quarter qtr quartal trimestre kwartaal",
    "month": "month mon monat mois mes mese maand bulan",
    "week": "week wk *woche kw semaine semana settimana",
    "weekday": "weekday dow dayofweek wday wochentag weekdag",
    "day": "day tag jour journee dia giorno dag",
    "period": "period periode periodo",
    "feature": """is has open closed holiday promo promotion weekend temperature temp rain wind clouds sunshine weather
        humidity flag footfall feiertag temperatur""",
}
_WHOLE = {kind: {word.removeprefix("*") for word in words.split()} for kind, words in _WORDS.items()}
_INSIDE = {kind: [word[1:] for word in words.split() if word[0] == "*"] for kind, words in _WORDS.items()}
_PHRASES = {
    "unique id": ("product", 1),
    "stock code": ("product", 3),
    "series": ("product", 4),
    "y": ("units", 1),
    "target": ("units", 2),
    "unita": ("units", 1),
    "q ta": ("units", 0),
    "nombre": ("name", 0),
    "day of week": ("weekday", 0),
    "week day": ("weekday", 0),
    "punto vendita": ("store", 0),
    "point de vente": ("store", 0),
    "punto de venta": ("store", 0),
    "order id": ("id", 0),
}
CALENDAR = ("year", "quarter", "month", "week", "weekday", "day", "period")


class Heading(NamedTuple):
    """Of two headings with one role, that of lower ``rank`` is the likelier choice."""

    role: str | None
    rank: int = 0


def _kinds(word: str) -> set[str]:
    whole = {kind for kind, words in _WHOLE.items() if word in words}
    return whole or {kind for kind, stems in _INSIDE.items() if any(stem in word for stem in stems)}


@lru_cache(maxsize=4096)
def heading(title: str) -> Heading:
    inner = re.fullmatch(r"\w{3,}\.(\w{3,}.*)", title.strip())  # after a table's name
    words = plain_words(re.sub(r"(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", inner[1] if inner else without_table(title)))
    if " ".join(words) in _PHRASES:
        return Heading(*_PHRASES[" ".join(words)])
    kinds = set().union(*map(_kinds, words))
    alone = len(words) == 1
    if "date" in kinds or (words[-1:] in (["at"], ["on"]) and not alone):
        return Heading("date", 2 if "other date" in kinds else int(not alone))
    if "money" in kinds:
        return Heading("money", int(any(re.search("pri[cxj]|preis|pre[cz]|^pu$|^pvp$", word) for word in words)))
    if {"nbr", "nb"} & set(words[1:]):  # as in store_nbr
        kinds = kinds - {"count"} | {"id"}
    counted = "items" in words and bool(kinds & {"total", "count", "id"}) and "id" not in words
    if (
        kinds & {"units", "count"}
        or counted
        or ("sold" in kinds and (alone or not kinds & {"product", "time"} or "items" in words))
    ):
        if "not sold" in kinds or ("count" in kinds and kinds & {"id", "kind", "store", "feature"}):
            return Heading("other")
        plain = kinds <= {"units", "product", "other date"} and "units" not in words and "demand" not in words
        return Heading("units", 0 if plain or "net" in words else 1 if kinds & {"units", "sold"} else 2)
    if "total" in kinds or (kinds >= {"either"} and {"sales", "amount"} <= set(words)):
        return Heading("money")
    if "store" in kinds and "product" not in kinds:
        return Heading("store", int("id" in kinds))
    if "product" in kinds and not kinds & {"kind", "status", "either", "not sold"}:
        coded = "id" in kinds or not {"sku", "plu", "upc", "ean", "gtin", "barcode"}.isdisjoint(words)
        return Heading("product", 3 if coded else int(not (alone or "name" in kinds)))
    if "feature" in kinds and "status" not in kinds:
        return Heading("other")
    for role in ("time", *reversed(CALENDAR), "status"):
        if role in kinds and not (role != "status" and kinds & {"not sold"}):
            return Heading(role, int(not alone))
    if kinds & {"kind", "not sold", "other date"}:
        return Heading("other")
    if "id" in kinds:
        return Heading("id")
    return Heading(next((role for role in ("name", "either") if role in kinds), None))


_STOCK_WORDS = {
    "sold_out": r"sold ?out|stock ?out|out of stock|ausverkauft|rupture|agotado|esaurito|uitverkocht|esgotado",
    "left_over": r"left ?overs?|unsold|wasted?|retouren?|invendus?|sobrantes?|sobras?",
    "stocked": r"stocked|delivered|baked|produced|geliefert|liefermenge|livre|entregado|consegnato|geleverd",
}


def stock_role(title: str) -> str | None:
    """The key of `columns` under which this column may tell of sell-outs."""
    words = " ".join(plain_words(title))
    return next((role for role, pattern in _STOCK_WORDS.items() if re.search(rf"\b({pattern})\b", words)), None)


_PROMOTION = re.compile(
    r"\b(on ?)?(promo\w*|aktion|angebot|oferta|offerta|actie|aanbieding|special|deal|on sale|kampanya|акция)\b"
)


def hints_at_promotion(title: str) -> bool:
    return _PROMOTION.search(" ".join(plain_words(title))) is not None


def ends_periods(title: str) -> bool:
    """Whether its dates are the last days of their periods, as under Week ending."""
    return re.search(r"\b(end|ends|ending|ended|w e|bis|fin)\b", " ".join(plain_words(title))) is not None
