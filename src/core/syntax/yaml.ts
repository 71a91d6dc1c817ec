import type * as Yaml from 'yaml'
import { ScriptError } from '../errors.ts'
import { parseNumeral } from '../json/numbers.ts'
import { type Json, MAX_NESTING } from '../json/value.ts'
import { lazy } from '../lazy.ts'
import { describeValue, pluralize } from '../wording.ts'
import type { Position, SourceFile } from './position.ts'
import { itemsOf, type Node, objectNode, positionOf, repeatedKey } from './tree.ts'

const loadYaml = lazy<typeof Yaml>('yaml')

/** Aliases of aliases multiply, and we visit every value of a script. */
const MAX_ALIASED_VALUES = 1_000_000

/** Parses one YAML document into the same tree as JSON. An alias shares its anchor's node, so it needs no memory. */
export function parseYamlTree(file: SourceFile, { hasPlaceholders = false } = {}): Node {
  const { parseDocument, isAlias, isMap, isScalar, isSeq } = loadYaml()
  // YAML allows a lone CR as a line end, but the library does not.
  const text = file.text.replace(/\r(?!\n)/g, '\n')
  // The library's own check of keys takes quadratic time, and ours reports both lines.
  const document = parseDocument(text, { uniqueKeys: false, prettyErrors: false })
  const [problem] = document.errors
  if (problem) {
    rejectNoBreakSpace(file, problem.pos[0], problem.pos[1])
    const hint = hasPlaceholders ? quotingHint(file.text, problem.pos[0]) : ''
    const reason =
      problem.code === 'MULTIPLE_DOCS'
        ? 'a second document starts here, and a file can have only one'
        : problem.message
    throw new ScriptError(`Invalid YAML: ${reason}.${hint}`, {
      code: 'SYNTAX_ERROR',
      at: { file, offset: problem.pos[0] },
    })
  }
  const anchors = new Map<string, { node: Node; size: number }>()
  let [written, aliased] = [0, 0]

  const convert = (source: unknown, near: Position, depth: number): Node => {
    if (!isAlias(source) && !isMap(source) && !isSeq(source) && !isScalar(source))
      return { value: null, at: near }
    const at = { file, offset: source.range?.[0] ?? near.offset }
    if (depth > MAX_NESTING)
      throw new ScriptError(`This is nested deeper than the limit of ${MAX_NESTING} levels.`, {
        at,
        code: 'LIMIT_EXCEEDED',
      })
    if (isAlias(source)) {
      const anchored = anchors.get(source.source)
      if (!anchored)
        throw new ScriptError(`Invalid YAML: no complete &${source.source} comes before this alias.`, { at })
      aliased += anchored.size
      if (hasPlaceholders && aliased > MAX_ALIASED_VALUES)
        throw new ScriptError(
          `The aliases repeat more than the limit of ${pluralize(MAX_ALIASED_VALUES, 'value')}.`,
          { at },
        )
      return { ...anchored.node, at }
    }
    // Dropping the `!` of `! done` would turn a check into its opposite.
    if (hasPlaceholders && source.tag?.startsWith('!'))
      throw new ScriptError(`YAML reads ${source.tag} as a tag. Put a value that starts with ! in quotes.`, {
        at,
      })
    const before = written++ + aliased
    let node: Node
    if (isMap(source)) {
      node = convertMap(source, at, depth)
    } else if (isSeq(source)) {
      const items = source.items.map((item) => convert(item, at, depth + 1))
      node = { value: items.map(({ value }) => value), at, items }
    } else {
      if (hasPlaceholders && source.type === 'PLAIN' && !isPropertyValue(file.text, at.offset))
        rejectNoBreakSpace(file, at.offset, source.range?.[1] ?? at.offset, true)
      node = { value: scalarValue(source), at }
    }
    if (source.anchor) anchors.set(source.anchor, { node, size: written + aliased - before })
    return node
  }

  const convertMap = (map: Yaml.YAMLMap, at: Position, depth: number): Node => {
    const merged: [string, Node][] = []
    const own = new Map<string, Node>()
    if (hasPlaceholders && map.flow && map.items.length === 1 && map.items[0]?.value === null) {
      const spelling = file.text.slice(at.offset, map.range?.[1])
      throw new ScriptError(
        `YAML reads ${spelling} as an object. To make it a placeholder, put it in quotes.`,
        { at },
      )
    }
    for (const pair of map.items) {
      const key = convert(pair.key, at, depth + 1)
      const member = { ...convert(pair.value, key.at, depth + 1), keyAt: key.at }
      if (key.members || key.items)
        throw new ScriptError('A key must be a string, not a sequence or a map.', key)
      const name = String(key.value)
      const earlier = own.get(name)
      if (name === '<<' && isScalar(pair.key) && pair.key.type === 'PLAIN')
        merged.unshift(...itemsOf(member).toReversed().flatMap(membersToMerge))
      else if (earlier) throw repeatedKey(name, positionOf(earlier), key.at)
      else own.set(name, member)
    }
    return objectNode([...merged, ...own], at)
  }

  if (document.contents === null)
    throw new ScriptError('The file contains no YAML.', { at: { file, offset: 0 } })
  return convert(document.contents, { file, offset: 0 }, 0)
}

/** After a key or a dash, or as indentation, it looks like the plain space that YAML needs there. */
function rejectNoBreakSpace(file: SourceFile, start: number, end: number, isValid = false): void {
  // An error is often reported on the line before or after its cause.
  const from = isValid ? start : file.text.lastIndexOf('\n', file.text.lastIndexOf('\n', start - 1) - 1) + 1
  const text = file.text.slice(from, isValid ? end : end + 200)
  const found = (isValid ? /^(?:[\w$.-]+:|-|)(?=\u00a0)/ : /^[ -]*(?:[\w$.-]+:)?(?=\u00a0)/m).exec(text)
  if (!found) return
  const at = { file, offset: from + found.index + found[0].length }
  throw new ScriptError(
    'Invalid YAML: this is a no-break space (U+00A0). Use a plain space, or put the value in quotes.',
    { code: 'SYNTAX_ERROR', at },
  )
}

function quotingHint(text: string, offset: number): string {
  const [line = ''] = text.slice(text.lastIndexOf('\n', offset) + 1).split('\n', 1)
  const unquoted = line.replace(/"[^"]*"|'[^']*'/g, '""')
  return /\{[^\s{}"]+\}|(?:^|[\s[])@/.test(unquoted)
    ? ' Put a value that has a placeholder, or starts with @, in quotes.'
    : ''
}

function membersToMerge({ value, at, members }: Node): [string, Node][] {
  if (members) return [...members]
  throw new ScriptError(`"<<" merges maps, but found ${describeValue(value)}. An alias starts with *.`, {
    at,
  })
}

function scalarValue({ value, source = '' }: Yaml.Scalar): Json {
  if (typeof value === 'number') {
    const number = parseNumeral(/^0(?:x[\da-f]+|o[0-7]+)$/i.test(source) ? String(BigInt(source)) : source)
    // Under `%YAML 1.1`, 010 is eight.
    if (number !== undefined && Number(number) === value) return number
    return Number.isFinite(value) ? value : source
  }
  return value === null || typeof value === 'string' || typeof value === 'boolean' ? value : source
}

/** In a value that follows its key on the same line, a no-break space is data. */
function isPropertyValue(text: string, offset: number): boolean {
  return /:[ \t]+$/.test(text.slice(Math.max(0, offset - 40), offset))
}
