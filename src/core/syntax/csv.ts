import type * as CsvParse from 'csv-parse/sync'
import { Buffer } from 'node:buffer'
import { messageOf, ScriptError } from '../errors.ts'
import type { Json } from '../json/value.ts'
import { lazy } from '../lazy.ts'
import { propertyOf } from '../reflect.ts'
import { pluralize, quote } from '../wording.ts'
import type { Position, SourceFile } from './position.ts'
import { type Node, objectNode } from './tree.ts'

const loadCsvParse = lazy<typeof CsvParse>('csv-parse/sync')

const DELIMITERS = [',', ';', '\t', '|']

interface Line {
  readonly cells: string[]
  readonly isQuoted: boolean[]
  readonly at: Position
}

/**
 * Returns an array with one object per row, whose keys are the cells of the first row. Every value is a string,
 * unless `readUnquoted` makes something else of a cell without quotes.
 */
export function parseCsvTree(file: SourceFile, readUnquoted?: (cell: string) => Json): Node {
  const [header, ...rows] = readLines(file, readUnquoted !== undefined).filter(({ cells }) =>
    cells.some((cell) => cell.trim() !== ''),
  )
  if (!header) throw new ScriptError('The file has no header row.', { at: { file, offset: 0 } })
  const names = header.cells.map((cell) => cell.trim())
  const repeated = names.find((name, index) => name !== '' && names.indexOf(name) !== index)
  if (repeated !== undefined) throw new ScriptError(`The column ${quote(repeated)} is repeated.`, header)

  const items = rows.map(({ cells, isQuoted, at }) => {
    const stray = cells.findIndex((cell, index) => cell.trim() !== '' && !names[index])
    if (stray !== -1) {
      const remedy =
        'The first row must name every column, with no title above it. Put a cell that contains the separator in double quotes.'
      throw new ScriptError(`Column ${stray + 1} has ${quote(cells[stray] ?? '')}, but no name. ${remedy}`, {
        at,
      })
    }
    if (cells.length <= names.findLastIndex(Boolean)) {
      throw new ScriptError(
        `This row has ${pluralize(cells.length, 'cell')}, but the header has ${names.length}.`,
        { at },
      )
    }
    const values = cells.map((cell, index) => (readUnquoted && !isQuoted[index] ? readUnquoted(cell) : cell))
    return objectNode(
      names.flatMap((name, index) => (name ? [[name, { value: values[index] ?? '', at }]] : [])),
      at,
    )
  })
  return { value: items.map(({ value }) => value), at: header.at, items }
}

/** Noting the quotes makes the parser build an object for every cell. */
function readLines(file: SourceFile, notesQuotes: boolean): Line[] {
  // Excel uses this line to declare the separator.
  const declared = /^"?sep=(.)"?[^\S\r\n]*(?:\r\n?|\n)/i.exec(file.text)
  const bytes = Buffer.from(file.text.slice(declared?.[0].length))
  const lines: Line[] = []
  const quoting: boolean[] = []
  let [offset, consumed] = [declared?.[0].length ?? 0, 0]
  try {
    loadCsvParse().parse(bytes, {
      delimiter: declared?.[1] ?? guessDelimiter(file.text),
      record_delimiter: ['\r\n', '\n', '\r'],
      relax_column_count: true,
      relax_quotes: true,
      trim: true,
      cast: notesQuotes && ((cell, info) => (quoting.push(info.quoting), cell)),
      on_record(cells, info) {
        lines.push({
          cells: cells.map((cell) => cell.replace(/\r\n?/g, '\n')),
          isQuoted: quoting.splice(0),
          at: { file, offset },
        })
        offset += bytes.toString('utf8', consumed, info.bytes).length
        consumed = info.bytes
        return null
      },
    })
  } catch (error) {
    const reason =
      propertyOf(error, 'code') === 'CSV_QUOTE_NOT_CLOSED'
        ? 'a quote in this row is never closed'
        : messageOf(error)
    throw new ScriptError(`Invalid CSV: ${reason}.`, { code: 'SYNTAX_ERROR', at: { file, offset } })
  }
  return lines
}

/** Spreadsheets use a semicolon where the comma is the decimal mark. The header tells which. */
function guessDelimiter(text: string): string {
  const unquoted = text.slice(0, 100_000).replace(/"[^"]*"/g, 'x')
  const [header = '', next = ''] = unquoted.split(/[\r\n]+/).filter((line) => /[^\s,;|]/.test(line))
  const commonest = (line: string, among: string[]): string | undefined =>
    among
      .filter((each) => line.includes(each))
      .toSorted((a, b) => line.split(b).length - line.split(a).length)[0]
  // If the first line is a title, split by the second, so that the error about the title is reported.
  return (
    commonest(header, DELIMITERS) ??
    (/\s/.test(header.trim()) ? commonest(next, DELIMITERS) : undefined) ??
    ','
  )
}
