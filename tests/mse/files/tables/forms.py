"""Writes one table in a random combination of the forms in which people save tables."""

import csv
import io

import openpyxl

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]
TITLES = ["Catch by year, all fleets", "Merluza del Cantábrico; 2024 update", "Table 3", "Stock: hake"]
NOTES = [
    "Source: logbooks, 2024",
    "* preliminary",
    "Checked against the sales notes",
    "# saved 2024, by script",
]


def save(random, folder, header, rows, total=None):
    """`rows` hold labels as int or str, and amounts as floats with two decimals. Returns the file."""
    separator = random.choice([",", ";", "\t", " ", "xlsx"])
    decimal = random.choice(".,")
    thousands = random.choice(["", "", "." if decimal == "," else ",", "\u00a0"])

    def cell(value):
        if not isinstance(value, float) or (separator == "xlsx" and decimal == "."):
            return value
        return f"{value:,.2f}".translate({ord(","): thousands, ord("."): decimal})

    case = random.choice([str, str.upper, str.lower, str.title])
    header = [case(name) if isinstance(name, str) else name for name in header]
    rows = [[cell(value) for value in row] for row in random.sample(rows, len(rows))]
    total = [[cell(value) for value in total]] if total and random.random() < 0.4 else []
    row_names = random.choice([None, None, "write.csv", "write.table"])
    if row_names == "write.table" and separator == "xlsx":
        row_names = None
    if row_names:
        header = [""] * (row_names == "write.csv") + header
        rows = [[str(number), *row] for number, row in enumerate(rows + total, 1)]
    else:
        rows += total
    if random.random() < 0.3:
        rows.insert(random.randrange(len(rows)), [])
    margin = [""] * random.choice([0, 0, 1, 2]) * (separator != " " and not row_names)
    padding = [""] * random.choice([0, 0, 2]) * (separator != " ")
    table = [margin + row + padding for row in [header, *rows]]
    above = random.sample([*TITLES, "", "# exported from the database"], random.randrange(4))
    below = random.sample([*NOTES, ""], random.randrange(3))

    if separator == "xlsx":
        workbook = openpyxl.Workbook()
        for row in [*([line] for line in above), *table, *([line] for line in below)]:
            workbook.active.append([None if value == "" else value for value in row])
        if random.random() < 0.5:
            workbook.create_sheet("Read me", 0).append(["Prepared for the working group"])
        workbook.save(folder / "table.xlsx")
        return folder / "table.xlsx"
    body = io.StringIO()
    quoting = random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    quoting = csv.QUOTE_ALL if separator == " " and row_names else quoting
    csv.writer(body, delimiter=separator, quoting=quoting, lineterminator="\n").writerows(table)
    declared = [f"sep={separator}"] * (separator in ",;" and random.random() < 0.3)
    text = "\n".join([*declared, *above, body.getvalue().rstrip("\n"), *below]) + random.choice(["", "\n"])
    text = text.replace("\n", random.choice(["\n", "\r\n", "\r"]))
    (folder / "table.csv").write_bytes(text.encode(random.choice(ENCODINGS)))
    return folder / "table.csv"


def damaged(content, random):
    """A file cut short, or with bytes or lines lost, changed, repeated or added."""
    start = random.randrange(len(content))
    end = min(len(content), start + random.choice([1, 1, 3, 40, 400]))
    junk = random.choice([b'"', b",", b";", b" ", b"\n", b"\0", b"-", b"#", b"e999", b"nan", b"9" * 30, b"\xff"])
    lines = content.split(b"\n")
    line = random.randrange(len(lines))
    return random.choice(
        [
            content[:start],
            content[start:],
            content[:start] + content[end:],
            content[:start] + junk + content[start:],
            content[:start] + junk + content[end:],
            content[:start] + random.randbytes(end - start) + content[end:],
            b"\n".join(lines[:line] + lines[line + 1 :]),
            b"\n".join(lines[: line + 1] + lines[line:]),
        ]
    )
