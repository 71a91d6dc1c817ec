import fc from 'fast-check'
import { expect, it } from 'vitest'
import { ScriptError } from '../../../src/core/errors.ts'
import { toSourceFile } from '../../../src/core/files.ts'
import { parseCsvTree } from '../../../src/core/syntax/csv.ts'
import { locate } from '../../../src/core/syntax/position.ts'

const SEEDED = { seed: 7, numRuns: 500 }
const parse = (content) => parseCsvTree(toSourceFile('rows.csv', Buffer.from(content)))
const ROWS = [
  { zip: '00420', city: 'Zürich, Süd', price: '1,50' },
  { zip: '1e3', city: 'say "hi"', price: '' },
]
const CLEAN = 'zip,city,price\n00420,"Zürich, Süd","1,50"\n1e3,"say ""hi""",\n'
const SEMICOLONS = 'zip;city;price\n00420;Zürich, Süd;1,50\n1e3;"say ""hi""";\n'

it.each([
  ['as it is', CLEAN],
  ['with a byte-order mark and CRLF', `\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`],
  ['with CR alone', CLEAN.replaceAll('\n', '\r')],
  ['in Windows-1252', Buffer.from(CLEAN, 'latin1')],
  ['with semicolons', SEMICOLONS],
  ['with a sep= line', `sep=;\n${SEMICOLONS}`],
  ['with tabs, in UTF-16', Buffer.from(`\uFEFF${SEMICOLONS.replaceAll(';', '\t')}`, 'utf16le')],
  ['with empty rows and columns', `,,,\n\n${CLEAN.replaceAll('\n', ',,\n')},,,\n\n`],
  ['with spaces after the commas', 'zip, city, price\n00420, "Zürich, Süd", "1,50"\n1e3, "say ""hi""", \n'],
])('reads a sheet saved %s', (_, content) => {
  expect(parse(content).value).toEqual(ROWS)
})

it.each([
  ['a title above the header', `Cities of 2026\n${CLEAN}`, 2, /no title above it/],
  ['a title, with semicolons', `Cities of 2026\n${SEMICOLONS}`, 2, /no title above it/],
  ['a row that is too long', 'a,b\n1,2\n1,2,3\n', 3, /Column 3 has "3", but no name/],
  ['a row that is too short', 'a,b\n"1\n2",é\n1\n', 4, /1 cell, but the header has 2/],
  [
    'Cyrillic in a code page',
    Buffer.from('a,b\n1,\xcc\xee\xf1\xea\xe2\xe0\n', 'latin1'),
    2,
    /Save the sheet as "CSV UTF-8"/,
  ],
  ['a repeated column', 'a,b,a\n1,2,3\n', 1, /"a" is repeated/],
  ['an open quote', 'a,b\n1,2\n"3,4\n', 3, /never closed/],
  ['nothing', '\n\n', 1, /no header row/],
])('names the line of %s', (_, content, line, message) => {
  let error
  try {
    parse(content)
  } catch (thrown) {
    error = thrown
  }
  expect(error.message).toMatch(message)
  expect(locate(error.at).line).toBe(line)
})

it('gives back any cells that are quoted', () => {
  const cell = fc.string({ unit: fc.constantFrom(...'a0 ,;"\t\n|é{') })
  fc.assert(
    fc.property(
      fc.array(fc.tuple(cell, cell), { minLength: 1 }),
      fc.constantFrom(',', ';', '\t'),
      (rows, delimiter) => {
        const lines = [['id', 'a', 'b'], ...rows.map((row) => ['1', ...row])].map((row) =>
          row.map((each) => `"${each.replaceAll('"', '""')}"`).join(delimiter),
        )
        expect(parse(lines.join('\r\n')).value).toEqual(rows.map(([a, b]) => ({ id: '1', a, b })))
      },
    ),
    SEEDED,
  )
})

it('gives rows or a positioned error for any text', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'ab ,;"\t\n\r|é=', 'sep=') }), (text) => {
      try {
        expect(parse(text).value).toBeInstanceOf(Array)
      } catch (error) {
        expect(error).toBeInstanceOf(ScriptError)
        expect(error.at.offset).toBeLessThanOrEqual(text.length)
      }
    }),
    SEEDED,
  )
})
