import fc from 'fast-check'
import { expect, it } from 'vitest'
import { parsePath, singleValue } from '../../../src/formats/bozr/body.ts'
import { parseTemplate, render, textOf } from '../../../src/formats/bozr/template.ts'
import { formatTime } from '../../../src/formats/bozr/time.ts'
import { ScriptError } from '../../../src/core/errors.ts'

const seeded = { seed: 20_170_614, numRuns: 500 }
const madeOf = (...pieces: string[]) =>
  fc
    .array(fc.oneof({ weight: 8, arbitrary: fc.constantFrom(...pieces) }, fc.string()))
    .map((all) => all.join(''))

function resultOrScriptError(run: () => unknown) {
  try {
    return run() !== undefined
  } catch (error) {
    return error instanceof ScriptError
  }
}

it('renders or rejects any template', () => {
  const piece = madeOf(
    ...'{{ }} { } {a} ` `x` " \\ ( ) | - 1 /* */ .SHA1 .Now .DaysFromNow if with else end . printf `%5.1f` slice eq 0.5'.split(
      ' ',
    ),
    ' ',
  )
  const template = fc.oneof(
    piece,
    piece.map((inner) => `{{${inner}}}`),
  )
  fc.assert(
    fc.property(template, (text) => {
      expect(resultOrScriptError(() => render(parseTemplate(text), () => undefined))).toBe(true)
    }),
    seeded,
  )
})

it('rejects a template that nests without bounds', () => {
  expect(() => parseTemplate(`{{${'('.repeat(100_000)}}}`)).toThrow('more than 512 parts')
  expect(() => parseTemplate('{{if 1}}'.repeat(100_000))).toThrow('more than 512 levels')
})

it('inserts any value as it is', () => {
  const template = parseTemplate('{a}|{{ `{a}` }}')
  fc.assert(
    fc.property(madeOf('{{', '}}', '`', '{a}', '.Now', '$&'), (value) => {
      expect(textOf(render(template, () => ({ text: value })))).toBe(`${value}|${value}`)
    }),
    seeded,
  )
})

it('follows or rejects any path in any body', () => {
  fc.assert(
    fc.property(
      madeOf('.', '~', '0', '-1', 'a', '()', 'size()', 'string()', '__proto__'),
      fc.jsonValue(),
      (path, body) => {
        expect(resultOrScriptError(() => singleValue(body, parsePath(path)))).toBe(true)
      },
    ),
    seeded,
  )
})

const moment = { date: '2031-02-03T20:06:07.080Z', zone: 'America/New_York' }

it('formats with any layout', () => {
  fc.assert(
    fc.property(madeOf('2006', '_', '0', '2', 'Jan', 'Z07', ':00', '.', '5', 'pm'), (layout) => {
      expect(formatTime(moment, `<${layout}>`)).toMatch(/^<(?!.*(?:undefined|NaN)).*>$/s)
    }),
    { ...seeded, numRuns: 60 },
  )
})

it.for([
  ['2006-01-02T15:04:05Z07:00', '2031-02-03T15:06:07-05:00'],
  ['Monday January _2 06, Mon Jan 2', 'Monday February  3 31, Mon Feb 3'],
  ['3:4:5pm 03PM MST', '3:6:7pm 03PM EST'],
  ['05.000000 05,999 05.9', '07.080000 07,08 07'],
  ['002 __2 _2006 Month 1', '034  34 _2031 Month 2'],
  ['-07 -0700 -07:00:00 Z070000', '-05 -0500 -05:00:00 -050000'],
])('formats the layout %s', ([layout, expected]) => {
  expect(formatTime(moment, layout)).toBe(expected)
})
