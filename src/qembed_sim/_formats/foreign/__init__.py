"""Readers and writers of other people's formats.

Pasted lists:

`()`, `[]` and `{}` all group. A row ends with its line, but in a nested list it ends with its
bracket, so wrapped output of NumPy, `pprint` and `json.dumps` is read as it is meant.

- `name = ["XXXX", "ZZZZ"]`: Any variable may name a list. It is a code of its own, unless names
  such as `toric_hx` and `toric_hz` make a pair.
- `[("X", "X"), ("Z", "Z")]`, `{{1, 1, 0}, {0, 1, 1}}`: One check per inner list.
- `["1100", "0011"]`, `[1100; 0011]`: One row per bit string.
- `1100 0011`: One row: two bit strings are joined only across white space or a bar.
- `1100,0011`, `[["Z0", "Z1"], ["Z1", "Z2"]]`, or a flat list of single entries that goes on after a
  comma at a line's end: Refused, as each may be one check or several.
- `[1 1 0; 0 1 1]'`, `X0 (X1 X2)`, unpaired brackets: Refused; transposes and other expressions are
  not evaluated.

Spreadsheets:

- A blank cell: Refused; write `0` or `I`. Blank cells at the ends of rows are skipped if every row
  has the same ones.
- Column names, such as `q0,q1,q2` or `0,1,2`: Counted, but not interpreted or sorted. Rows of
  another width are refused.
- An unnamed first column that counts from 0 or 1, in a 0/1 table with column names: Dropped, as the
  index that pandas and R write. Without column names it cannot be told from a qubit, so save with
  `index=False`.
- A column named unlike the others, as in `check,q0,q1`: Refused.

A line that resembles a check is never taken for a title. An `integer`, `real` or `pattern` Matrix
Market file counts -1 as 1, and reduces other entries mod 2 only under a line `% Field: GF(2)`. A
GF(4) reading of an alist file in which every qubit meets only one letter is passed over if the
other reading is not like that, since the transpose of any CSS code commutes.
"""
