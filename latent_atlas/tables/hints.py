"""What a name suggests, in several languages. A hint only breaks ties: whatever the values show overrules it."""

import functools
import re
import unicodedata
from typing import Literal

Hint = Literal[
    "id", "year", "date", "longitude", "latitude", "size", "weight", "frequency", "share", "total", "electorate",
    "ballots", "spoilt", "margin", "progress", "population", "ethnicity", "votes", "other", "candidate", "party",
    "office", "stage", "primary", "district", "mode", "way", "region", "county", "town", "precinct", "money", "score",
    "outcome", "trait", "metadata", "number", "sampling", "general",
]  # fmt: skip

# Words in lower case without accents. "*" stands for any letters, and "_" for the gap between two words.
_WORDS: dict[Hint, str] = {
    "id": "id ids idx rowname* uuid guid serial* cbserial caseid caseno case_n* respondent* responseid "
    "resp_n* record_n* idno idnr code codes codgeo codeinsee cod codigo codice kod kode kood koodi *code fips *fips "
    "*fp geoid* objectid fid gisjoin unnamed lfd* *schlussel ags insee teryt folio* pid hhid *idp seqn pernum sporder",
    "number": "nr no num number nummer numero key index",
    "sampling": "*wght* *wgt* pweight* sampl* survey design final person household perwt hhwt wtss* wtfinl asecwt* "
    "pond* fexp fex expr expansion hhrf phrf w",
    "year": "year yr jahr *jahr annee ano anio anno rok jaar ar vuosi yil",
    "date": "date* time timestamp created submitted submitdate datum *datum fecha data zeit*",
    "longitude": "lon long lng longitud* *lon langengrad",
    "latitude": "lat latitud* *ptlat breitengrad",
    "size": "area density sqmi sqkm aland* awater* shape* perimeter flache superficie acres",
    "weight": "weight* *weight *wght* *wgt* wt wts *wt wtss* wtfinl asecwt* gewicht* *gewicht poids pond* peso* factor "
    "fexp fex expr expansion waga vikt hhrf phrf",
    "frequency": "freq* fre count counts n cases number num obs anzahl haufigkeit effectif* frecuencia aantal people",
    "share": "pct percent* perc share* prop proportion rate prozent* proz anteil* pourcent* porcent* procent* ratio "
    "taux swing change",
    "total": "total* tot ttl sum summe *gesamt* totaal totalt totale totaux razem ogolem suma celkem toplam yhteensa "
    "alt valid* gultig* exprim* geldig* wazn* platn* giltiga gecerli subtotal* overall statewide countywide",
    "electorate": "regist* reg regvot* electorate elector electors electeurs electores eleitor* elettori eligible "
    "enrol* inscri* iscritti *berechtig* censo lista_nominal aptos kiesgerechtig* uprawnion* opgeroepen* secmen "
    "abstention* abstenc* astenuti nichtwahl*",
    "ballots": "ballot* turnout voters voted cast counter wahler wahlende* votants votantes votanti comparecimento "
    "opkomst *beteiligung kart* times_counted",
    "spoilt": "blank blanks blanke blanko* tyhjat blanc blancs blanco blancos branco brancos bianche invalid* "
    "ungultig* nul "
    "nuls nulo* nulle void voided spoil* "
    "reject* informal* overvote* undervote* over_vote* under_vote* ongeldig* niewazn* ogiltiga gecersiz* leere "
    "non_valid* contestat* unmarked marcados unresolved exhausted",
    "margin": "majority margin* diff difference lead plurality vorsprung",
    "progress": "reporting reported precincts sections stations mesas seats sitze sieges escanos seggi sezioni rank",
    "population": "pop *pop population* poblacion einwohner* inhabitants *vap residents households housing age aged "
    "male* female* men women maschi femmine income",
    "ethnicity": "white* black* asian* hisp* latino* amin nhpi native nh",
    "votes": "vote votes *votes vot voto votos voti voix *stimmen stemmen glosy glosow hlasy hlasu roster stemmer "
    "aanet oy "
    "count anzahl suffrages",
    "other": "other* oth autre* otro* outro* altri sonstige* ubrige* overig* inne scatter* write* writein* wi misc* "
    "minor third two_party",
    "candidate": "candidat* candidato* cand kandida* kandydat* bewerber* choice option selection surname nom votavel",
    "party": "party parties partei* parti partido* partito partij* partia lista liste list gruppe* nuance sigla* "
    "komitet affiliation strana puolue",
    "office": "office contest race cargo ballot_question referendum wahl stimme scrutin",
    "stage": "stage round tour turno runde wahlgang special election runoff",
    "primary": "pri prim primary primaries",
    "general": "gen general",
    "district": "district *dist distrito wahlkreis* circonscription constituency riding division seat cd okreg* ward",
    "mode": "mode method vote_type vote_mode votetype voting_type counting_group bezirksart",
    "way": "absent* mail mailin mailed vbm postal post early advance* provisional* prov affidavit* emergency "
    "military overseas "
    "uocava election_day in_person polling_day federal_ballot* brief* urne* correo etranger estero exterior "
    "special_voting pre_poll prepoll manual machine",
    "region": "state* st region* provinc* provinz bundesland estado uf wojewod* country pais canton kanton* "
    "comunidad entidad departement departamento dept dep",
    "county": "county* counties parish borough kreis landkreis powiat jurisdiction* metro* metarea msa cbsa",
    "town": "town* city municip* commune comun* gemeinde* gemeente* gmina obec kommun* puma* zip* postcode neighbo* "
    "area group school locality stadtteil* gebiet* place location barrio bairro suburb",
    "precinct": "precinct* pct prec vtd* *bezirk* bureau* secci* secao sezione mesa station booth obwod* okrsek tract*",
    "money": "inc inc* *income* wage* *wage* earn* salar* pay pay* price* *price *einkommen lohn* gehalt revenu* "
    "salaire* ingreso* ing* renda* rend* reddito inkomen loon dochod* precio prix preis rent expenditure* compensation",
    "score": "score* grade* mark marks value amount valor wert valeur importo monto",
    "outcome": "label outcome* target class y response result* status event died dead death* surviv* disease* "
    "diagnos* default* churn* admit* success* approved accepted purchased converted attrition fraud* exited",
    "trait": "sex gender male female geschlecht sexe sexo genre married smok* treat* arm group race",
    "metadata": "start_date end_date ip_address ipaddr* duration_in_seconds progress finished last_page lastpage "
    "start_language startlanguage seed token refurl referrer* user_language distribution_channel collector_id "
    "external_reference recipient* email* total_time group_time question_time interviewtime letzte_seite "
    "start_sprache zufallsgeneratorstartwert derniere_page langue_de_depart ultima_pagina",
}
_PATTERNS = {
    hint: re.compile(rf"\b(?:{'|'.join(words.split()).replace('*', '[a-z]*').replace('_', ' ?')})\b")
    for hint, words in _WORDS.items()
}
PLACE_LEVELS: tuple[Hint, ...] = ("region", "county", "district", "town", "precinct")
_LETTERS = str.maketrans({"ł": "l", "ø": "o", "ı": "i", "đ": "d", "%": " percent "})


def words(name: str) -> list[str]:
    """The runs of letters and of digits in a name, without case or accents. "PatientID2" has three."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold().translate(_LETTERS)
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+|\d+", plain)


@functools.lru_cache(maxsize=20_000)
def hints(name: str, longest: int = 9) -> frozenset[Hint]:
    """A name of over `longest` words is a sentence, such as a survey's question, and its words suggest nothing."""
    found = words(name)
    text = " ".join(found) if len(found) <= longest else ""
    return frozenset(hint for hint, pattern in _PATTERNS.items() if pattern.search(text))


def has(name: str, hint: Hint) -> bool:
    """One hint alone, which is quicker where there are many names."""
    return _PATTERNS[hint].search(" ".join(words(name))) is not None


def only(name: str, *wanted: Hint) -> bool:
    """Whether a name has nothing in it but words of these hints, and numbers."""
    text = " ".join(word for word in words(name) if not word.isdigit())
    for hint in wanted:
        text = _PATTERNS[hint].sub("#", text)
    return set(text.replace(" ", "")) == {"#"}


def place_level(name: str) -> int | None:
    """How small the places are that a name suggests: 0 for a state, up to 4 for a precinct."""
    return max((level for level, hint in enumerate(PLACE_LEVELS) if hint in hints(name)), default=None)
