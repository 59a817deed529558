"""Illustrative values in the layouts that markets, utilities and meters export, across both clock changes."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from netbess.series.read import read_series

BERLIN, LONDON, MADRID = "Europe/Berlin", "Europe/London", "Europe/Madrid"
EASTERN, CENTRAL, PACIFIC = "America/New_York", "America/Chicago", "America/Los_Angeles"
MEGA = 1e-3  # a price per MWh as one per kWh


@dataclass
class Step:
    start: pd.Timestamp
    end: pd.Timestamp
    number: int  # within its day, from 1
    value: float

    @property
    def comma(self):
        return f"{self.value:.2f}".replace(".", ",")

    @property
    def repeated(self):
        return "NY"[self.start.fold]

    def utc(self, form, end=False):
        return (self.end if end else self.start).tz_convert("UTC").strftime(form)


@dataclass
class Export:
    head: str
    row: Callable[[Step], str]
    zone: str = BERLIN
    minutes: int = 60
    factor: float = 1.0
    options: dict = field(default_factory=dict)
    foot: str = ""
    encoding: str = "utf-8"
    names_its_zone: bool = False


ISO, GERMAN, US = "%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%Y"
EXPORTS = {
    "ENTSO-E prices": Export(
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"',
        lambda s: f'"{s.start:{GERMAN}} - {s.end:{GERMAN}}","{s.value}","EUR"',
        factor=MEGA,
        names_its_zone=True,
    ),
    "ENTSO-E prices in two sequences": Export(
        '"MTU (UTC)","Area","Sequence","Day-ahead Price (EUR/MWh)"',
        lambda s: "\n".join(
            f'"{s.utc("%d/%m/%Y %X")} - {s.utc("%d/%m/%Y %X", True)}","BZN|AT","Sequence {n}","{s.value * n}"'
            for n in (1, 2)
        ),
        minutes=15,
        factor=MEGA,
        options={"where": {"Sequence": "Sequence 1"}},
        names_its_zone=True,
    ),
    "ENTSO-E load": Export(
        '"Time (EET/EEST)","Day-ahead Total Load Forecast [MW] - BZN|FI","Actual Total Load [MW] - BZN|FI"',
        lambda s: f'"{s.start:{GERMAN}} - {s.end:{GERMAN}}","N/A","{s.value}"',
        zone="Europe/Helsinki",
        factor=1e3,
        names_its_zone=True,
    ),
    "SMARD in German": Export(
        "Datum;Anfang;Ende;Gesamt (Netzlast) [MWh] Originalauflösungen;Residuallast [MWh]",
        lambda s: f"{s.start:%d.%m.%Y;%H:%M};{s.end:%H:%M};{s.comma};10.123,25",
        minutes=15,
        factor=4e3,
        options={"column": "Netzlast"},
    ),
    "SMARD in English": Export(
        "Start date;End date;Germany/Luxembourg [€/MWh] Original resolutions;France [€/MWh] Original",
        lambda s: f"{s.start:%b %d, %Y %I:%M %p};{s.end:%b %d, %Y %I:%M %p};{s.value};1,020.5",
        factor=MEGA,
        options={"column": "Germany"},
    ),
    "Energy-Charts": Export(
        'Date (GMT+1),Day Ahead Auction (DE-LU)\n,"Price (EUR/MWh, EUR/tCO2)"',
        lambda s: f"{s.start.isoformat(timespec='minutes')},{s.value}",
        factor=MEGA,
        names_its_zone=True,
    ),
    "Netztransparenz": Export(
        "Datum;von;Zeitzone von;bis;Zeitzone bis;Spotmarktpreis in ct/kWh",
        lambda s: f"{s.start:%d.%m.%Y;%H:%M;%Z};{s.end:%H:%M;%Z};{s.comma}",
        factor=0.01,
        names_its_zone=True,
    ),
    "Nord Pool Elspot": Export(
        "Elspot Prices in DKK/MWh;;;\nData was last updated 31-12-2024;;;\n;Hours;SYS;Tromsø",
        lambda s: f"{s.start:%d-%m-%Y;%H}\xa0-\xa0{(s.start.hour + 1) % 24:02};1,5;{s.comma}",
        factor=MEGA,
        options={"column": "Tromsø"},
        encoding="cp1252",
    ),
    "Nord Pool portal": Export(
        "Delivery Start (CET);Delivery End (CET);SE3 Price (EUR)",
        lambda s: f"{s.start:{GERMAN}:%S};{s.end:{GERMAN}:%S};{s.value}",
        factor=MEGA,
        options={"unit": "EUR/MWh"},
        names_its_zone=True,
    ),
    "Energinet": Export(
        "HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR",
        lambda s: f"{s.utc('%F %H:%M')};{s.start:%F %H:%M};DK1;745,120000;{s.comma}",
        factor=MEGA,
        options={"column": "SpotPriceEUR", "unit": "EUR/MWh"},
        names_its_zone=True,
    ),
    "Ember": Export(
        "Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)",
        lambda s: f"Spain,ESP,{s.utc('%F %X')},{s.start:%F %X},{s.value}",
        factor=MEGA,
        names_its_zone=True,
    ),
    "Open Power System Data": Export(
        "utc_timestamp,cet_cest_timestamp,DE_load_actual",
        lambda s: f"{s.utc(ISO)}Z,{s.start:{ISO}%z},{s.value}",
        names_its_zone=True,
    ),
    "OMIE marginal prices": Export(
        "MARGINALPDBC;",
        lambda s: f"{s.start:%Y;%m;%d};{s.number};50.5;{s.value};",
        zone=MADRID,
        options={"column": "column 6"},
        foot="*",
    ),
    "OMIE quarter hours": Export(
        "OMIE - Mercado de electricidad;Fecha Emisión :14/11/2024 - 13:10;;15/11/2024;Precios;;;;\n\n"
        "Fecha;Periodo;Precio marginal en el sistema español (EUR/MWh);Potencia total (MW);",
        lambda s: f"{s.start:%d/%m/%Y};H{(s.number + 3) // 4}Q{(s.number + 3) % 4 + 1};{s.comma};12.345,6;",
        zone=MADRID,
        minutes=15,
        factor=MEGA,
        options={"column": "Precio"},
        encoding="cp1252",
    ),
    "Spanish meter": Export(
        "CUPS;Fecha;Hora;Consumo_kWh;Metodo_obtencion",
        lambda s: f"ES0000000000000000AA0F;{s.start:%d/%m/%Y};{s.number};{s.comma}0;R",
        zone=MADRID,
    ),
    "GME": Export(
        "Data;Ora;PUN",
        lambda s: f"{s.start:%Y%m%d};{s.number};{s.comma}",
        zone="Europe/Rome",
    ),
    "PSE": Export(
        "Data;Godzina;RCE",
        lambda s: f"{s.start:%Y%m%d};{s.start.hour + 1}{'A' * s.start.fold};{s.comma}",
        zone="Europe/Warsaw",
    ),
    "Elexon": Export(
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND",
        lambda s: f"{s.start:%d-%b-%Y},{s.number},{s.value}".upper(),
        zone=LONDON,
        minutes=30,
    ),
    "Octopus meter": Export(
        "Consumption (kWh), Start, End",
        lambda s: f"{s.value}, {s.start.isoformat()}, {s.end.isoformat()}",
        zone=LONDON,
        minutes=30,
        factor=2,
        names_its_zone=True,
    ),
    "Enedis meter": Export(
        "Identifiant PRM;Type de donnees;Date de debut;Date de fin;Grandeur physique;Unite\n"
        "00000000000000;Courbe de charge;01/01/2024;31/12/2024;Energie active;W\nHorodate;Valeur",
        lambda s: f"{s.end.isoformat()};{s.value}",
        zone="Europe/Paris",
        minutes=30,
        factor=1e-3,
        names_its_zone=True,
    ),
    "Fluvius meter": Export(
        "Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);EAN-code;Register;Volume;Eenheid",
        lambda s: f'{s.start:%d-%m-%Y;%X};{s.end:%d-%m-%Y;%X};="5400000";Afname Dag;{s.comma}0;kWh',
        minutes=15,
        factor=4,
    ),
    "Danish meter": Export(
        "Målepunkt id;Fra dato;Til dato;Mængde;Måleenhed;Kvalitet",
        lambda s: f"570000000000000000;{s.start:%F %H.%M};{s.end:%F %H.%M};{s.comma}0 ;KWH   ;Målt",
        encoding="cp1252",
    ),
    "German meter": Export(
        "Kunde;Musterwerk\nZählpunkt;DE000123\nEinheit;kWh\n\nDatum;Uhrzeit;Wert;Status",
        lambda s: f"{s.end:%d.%m.%y;%H:%M};{s.comma};W",
        minutes=15,
        factor=4,
        foot=";Summe;123.456,00;",
        encoding="cp1252",
    ),
    "CAISO": Export(
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,NODE,LMP_TYPE,POS,MW,GROUP",
        lambda s: "\n".join(
            f"{s.utc(ISO)}-00:00,{s.utc(ISO, True)}-00:00,{s.start:%F},{s.number},0,HUB,{kind},0,{value},1"
            for kind, value in (("MCC", 0.1), ("LMP", s.value))
        ),
        zone=PACIFIC,
        factor=MEGA,
        options={"column": "MW", "where": {"LMP_TYPE": "LMP"}, "unit": "USD/MWh"},
        names_its_zone=True,
    ),
    "ERCOT day-ahead": Export(
        "Delivery Date,Hour Ending,Repeated Hour Flag,Settlement Point,Settlement Point Price",
        lambda s: f"{s.start:{US}},{s.start.hour + 1:02}:00,{s.repeated},HB_WEST, {s.value}",
        zone=CENTRAL,
    ),
    "ERCOT real-time": Export(
        "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointPrice,DSTFlag",
        lambda s: f"{s.start:{US}},{s.start.hour + 1},{s.start.minute // 15 + 1},HB,{s.value},{s.repeated}",
        zone=CENTRAL,
        minutes=15,
    ),
    "ERCOT load": Export(
        "Hour Ending,COAST",
        lambda s: f'{s.start:{US}} {s.start.hour + 1:02}:00{" DST" * s.start.fold},"{s.value:,.2f}"',
        zone=CENTRAL,
    ),
    "ISO New England": Export(
        '"C","Day-Ahead Energy Market Hourly LMP Report"\n"C","Report generated: 12/01/2024 13:00:00 EST"\n'
        '"H","Date","Hour Ending","Location ID","Locational Marginal Price"\n'
        '"H","Date","HE","String","Number"',
        lambda s: f'"D","{s.start:{US}}","{s.start.hour + 1:02}{"X" * s.start.fold}","4000",{s.value}',
        zone=EASTERN,
        options={"column": "Marginal Price"},
        foot='"T","72 lines"',
    ),
    "NYISO load": Export(
        '"Time Stamp","Time Zone","Name","PTID","Integrated Load"',
        lambda s: f'"{s.start:{US} %X}","{s.start:%Z}","N.Y.C.",61761,{s.value}',
        zone=EASTERN,
        options={"column": "Load"},
        names_its_zone=True,
    ),
    "EIA": Export(
        "Authority,Data Date,Hour Number,Local Time at End of Hour,UTC Time at End of Hour,Demand (MW)",
        lambda s: f'X,{s.start:{US}},{s.number},{s.end:{US} %r},{s.utc(f"{US} %r", True)},"{s.value:,}"',
        zone=CENTRAL,
        factor=1e3,
        names_its_zone=True,
    ),
    "IESO": Export(
        "\\\\Hourly Demand Report,,\n\\\\Created at 2024-12-31 08:00:08,,\n\\\\For 2024,,\nDate,Hour,Demand",
        lambda s: f"{s.start:%F},{s.number},{s.value}",
        zone="Etc/GMT+5",
    ),
    "AESO": Export(
        'Pool Price\n\n""\n\nDate (HE),Price ($)',
        lambda s: f'"{s.start:{US}} {s.start.hour + 1:02}{"*" * s.start.fold}","{s.value}"',
        zone="America/Edmonton",
    ),
    "Green Button": Export(
        'Name,Example Works\nAddress,"1 Example Road, CA"\nAccount Number,1234567\nService,Service 1\n\n'
        "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES",
        lambda s: (
            f"Electric usage,{s.start:%F,%H:%M},{s.start:%H}:{s.start.minute + 14},{s.value},kWh,$0.08,"
        ),
        zone=PACIFIC,
        minutes=15,
        factor=4,
        options={"column": "USAGE"},
    ),
    "AEMO": Export(
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
        lambda s: f"SA1,{s.end:%Y/%m/%d %X},1379.47,{s.value},TRADE",
        zone="Australia/Brisbane",
        minutes=5,
        factor=MEGA,
        options={"column": "RRP", "unit": "AUD/MWh"},
    ),
    "New Zealand": Export(
        "TradingDate,TradingPeriod,PointOfConnection,DollarsPerMegawattHour",
        lambda s: f"{s.start:%F},{s.number},BEN2201,{s.value}",
        zone="Pacific/Auckland",
        minutes=30,
        factor=MEGA,
    ),
    "JEPX": Export(
        "受渡日,時刻コード,システムプライス(円/kWh)",
        lambda s: f"{s.start:%Y/%m/%d},{s.number},{s.value}",
        zone="Asia/Tokyo",
        minutes=30,
        encoding="cp932",
    ),
    "Renewables.ninja": Export(
        "# Renewables.ninja Solar PV (Point API) - 48.000, 11.000 - Version: 1.3\n"
        "# Units: time in UTC, local_time in Europe/Berlin, electricity in kW\n"
        '# {"units": {"time": "UTC", "electricity": "kW"}, "params": {"lat": "48.0", "tilt": "35"}}\n'
        "time,local_time,electricity",
        lambda s: f"{s.utc('%F %H:%M')},{s.start:%F %H:%M},{s.value}",
        names_its_zone=True,
    ),
    "Open-Meteo": Export(
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "52.52,13.41,38.0,0,GMT,GMT\n\ntime,wind_speed_10m (km/h)",
        lambda s: f"{s.utc('%Y-%m-%dT%H:%M')},{s.value}",
        factor=1 / 3.6,
        names_its_zone=True,
    ),
    "NASA POWER": Export(
        "-BEGIN HEADER-\nNASA/POWER Hourly\nDates (month/day/year): 01/01/2024 through 12/31/2024 in UTC\n"
        "Location: Latitude  48.0   Longitude 11.0\nWS10M     Wind Speed at 10 Meters (m/s)\n-END HEADER-\n"
        "YEAR,MO,DY,HR,WS10M",
        lambda s: f"{s.utc('%Y,%m,%d,%H')},{s.value}",
        names_its_zone=True,
    ),
    "DWD": Export(
        "STATIONS_ID;MESS_DATUM;QN_3;   F;eor",
        lambda s: f"        433;{s.utc('%Y%m%d%H')};    3;   {s.value};eor",
        options={"column": "F", "timezone": "UTC"},
    ),
    "EnergyPlus": Export(
        "Date/Time,Electricity:Facility [J](Hourly)",
        lambda s: f" {s.start:%m/%d}  {s.start.hour + 1:02}:00:00,{s.value}",
        zone="Etc/GMT+5",
        factor=1 / 3.6e6,
    ),
    "Unix times": Export(
        "timestamp,power_kw",
        lambda s: f"{s.start.value // 10**6},{s.value}",
        names_its_zone=True,
    ),
    "pandas with two indexes": Export(
        ",time,load",
        lambda s: f"{s.start.value // (3600 * 10**9) - 470_000},{s.start},{s.value}",
        options={"column": "load"},
        names_its_zone=True,
    ),
}


def three_days(zone, minutes, season):
    """Return the steps of a Saturday to Monday: in June, or round one of the zone's clock changes."""
    noons = pd.date_range("2024-01-01 12:00", "2024-12-31 12:00", tz=zone)
    changes = noons[1:][np.diff([noon.utcoffset().total_seconds() for noon in noons]) != 0]
    sunday = [noons[160], *(changes if len(changes) else noons[[90, 300]])][season].date()
    first, last = (pd.Timestamp(sunday) + pd.Timedelta(days=days) for days in (-1, 2))
    edges = pd.date_range(first, last, freq=f"{minutes}min", tz=zone)
    numbers = pd.Series(0, edges).groupby(edges.date).cumcount() + 1
    values = np.random.default_rng(season).integers(100, 120_000, len(edges) - 1) / 100
    return [Step(*parts) for parts in zip(edges, edges[1:], numbers, values.tolist(), strict=False)]


@pytest.mark.parametrize("season", [0, 1, 2], ids=["June", "first change", "second change"])
@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_read_as_it_was_downloaded(tmp_path, name, season):
    export = EXPORTS[name]
    steps = three_days(export.zone, export.minutes, season)
    path = tmp_path / "export.csv"
    path.write_text("\n".join([export.head, *map(export.row, steps), export.foot]), export.encoding)
    zone = {} if export.names_its_zone else {"timezone": export.zone}
    for options in ({}, zone) if zone else ({},):
        series = read_series(path, **options | export.options)
        assert_allclose(series.values, [step.value * export.factor for step in steps])
        assert series.step_minutes == export.minutes
    if not series.typical:
        assert list(series.times[[0, -1]]) == [steps[0].start, steps[-1].start]
