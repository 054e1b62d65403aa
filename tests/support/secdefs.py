"""Secdef text in today's layout, with invented instruments."""

import random
from datetime import UTC, datetime, timedelta

CHANNELS = range(310, 370)
CFI_CODES = {"O": "OCAFPS", "S": "FMIXSX", "F": "FFIXSX"}
SUNDAY = datetime(2026, 1, 4, 17, tzinfo=UTC)


def secdef_line(rng, security_id):
    """Most are options, as in the real file."""
    kind, price = rng.choice("OOOOOOOSSF"), rng.randrange(1, 10**6)
    expiry = SUNDAY + timedelta(rng.randrange(900), rng.randrange(86_400))
    fields = [
        f"35=d|5799=00000000|980=A|779={SUNDAY:%Y%m%d%H%M%S}{rng.randrange(10**6):06}|1180={rng.choice(CHANNELS)}",
        f"1300=64|462=5|207=XCME|1151=G{rng.randrange(99)}|6937=A{rng.randrange(999)}|55=X{security_id} C{price}",
        f"48={security_id}|22=8|167={'OOF' if kind == 'O' else 'FUT'}|461={CFI_CODES[kind]}",
        f"200={expiry:%Y%m}{rng.choice(['', '', '14', 'w2'])}|15=USD|1142={rng.choice('FKA')}",
        f"562=1|1140={rng.randrange(1, 9999)}",
        f"201={rng.randrange(2)}|202={price}.500000000|947=USD|9850=0.0|6350=17" if kind == "O" else "969=25.000000000",
        f"9787=0.010000000|996=IPNT|1147={0 if kind == 'S' else 50}.000000000|1150={price}.000000000|731=00000011",
        f"5796=20260102|1149={price + 9}.000000000|1148=-{price}.250000000|1143=600.000000000|5791={price}|5792=7",
        f"9779={rng.choice('NNY')}|864=2|865=5|1145=20250321133000000000000|865=7|1145={expiry:%Y%m%d%H%M%S}000000000",
        f"1141=2|1022=GBX|264={rng.choice([3, 10])}|1022=GBI|264=2|870=1|871=24|872={rng.getrandbits(23):032b}|1234=0",
    ]
    if kind == "O":
        fields.append(f"711=1|311=U{price}|309={price}|305=8")
    if kind == "S":
        legs = [f"602={rng.randrange(1, 10**7)}|603=8|624={at % 2 + 1}|623={at + 1}" for at in range(rng.randint(2, 6))]
        fields += [f"762=SP|555={len(legs)}", *legs, *[f"566={price}.5|1017=0.35"] * rng.randrange(2)]
    return "|".join(fields).replace("|", "\x01") + "\x01\n"


def secdef_text(count, seed=0):
    rng = random.Random(seed)
    return "".join(secdef_line(rng, security_id) for security_id in range(1, count + 1))
