import type * as Yaml from 'yaml'
import { ScriptError } from './errors.ts'
import { parseNumber, spellsNumber } from './exact-number.ts'
import { type Json, MAX_NESTING } from './json.ts'
import { lazy } from './lazy.ts'
import { repeatedKey } from './parse-json-tree.ts'
import type { Position, SourceFile } from './position.ts'
import { headOf, type Node, objectNode } from './tree.ts'

const loadYaml = lazy<typeof Yaml>('yaml')

/** Parses one YAML document into the same tree as JSON. An alias shares its anchor's node, and so costs nothing. */
export function parseYamlTree(file: SourceFile, { hasPlaceholders = false } = {}): Node {
  const { parseDocument, isAlias, isMap, isScalar, isSeq } = loadYaml()
  // The library's own check of keys takes quadratic time, and ours gives both lines.
  const document = parseDocument(file.text, { uniqueKeys: false, prettyErrors: false })
  const [fault] = document.errors
  if (fault) throw new ScriptError(`Invalid YAML: ${fault.message}.`, { at: { file, offset: fault.pos[0] } })
  const anchors = new Map<string, Node>()

  const convert = (source: unknown, near: Position, depth: number): Node => {
    if (!isAlias(source) && !isMap(source) && !isSeq(source) && !isScalar(source))
      return { value: null, at: near }
    const at = { file, offset: source.range?.[0] ?? near.offset }
    if (depth > MAX_NESTING)
      throw new ScriptError(`This nests deeper than the limit of ${MAX_NESTING} levels.`, { at })
    if (isAlias(source)) {
      const anchored = anchors.get(source.source)
      if (anchored) return anchored
      throw new ScriptError(`Invalid YAML: no complete &${source.source} comes before this alias.`, { at })
    }
    let node: Node
    if (isMap(source)) {
      node = convertMap(source, at, depth)
    } else if (isSeq(source)) {
      const items = source.items.map((item) => convert(item, at, depth + 1))
      node = { value: items.map(({ value }) => value), at, items }
    } else {
      node = { value: scalarValue(source), at }
    }
    if (source.anchor) anchors.set(source.anchor, node)
    return node
  }

  const convertMap = (map: Yaml.YAMLMap, at: Position, depth: number): Node => {
    const merged: [string, Node][] = []
    const own = new Map<string, Node>()
    if (hasPlaceholders && map.flow && map.items.length === 1 && map.items[0]?.value === null) {
      const written = file.text.slice(at.offset, map.range?.[1])
      throw new ScriptError(
        `YAML reads ${written} as an object. To make it a placeholder, put it in quotes.`,
        { at },
      )
    }
    for (const pair of map.items) {
      const key = convert(pair.key, at, depth + 1)
      const member = { ...convert(pair.value, key.at, depth + 1), keyAt: key.at }
      if (key.members || key.items) throw new ScriptError('A key must be text, not a list or a map.', key)
      const name = String(key.value)
      const earlier = own.get(name)
      if (name === '<<' && isScalar(pair.key) && pair.key.type === 'PLAIN')
        merged.unshift(...(member.items ?? [member]).toReversed().flatMap(({ members = [] }) => [...members]))
      else if (earlier) throw repeatedKey(name, headOf(earlier), key.at)
      else own.set(name, member)
    }
    return objectNode([...merged, ...own], at)
  }

  if (document.contents === null)
    throw new ScriptError('The file holds no YAML.', { at: { file, offset: 0 } })
  return convert(document.contents, { file, offset: 0 }, 0)
}

function scalarValue({ value, source = '' }: Yaml.Scalar): Json {
  if (typeof value === 'number')
    return spellsNumber(source) ? parseNumber(source) : Number.isFinite(value) ? value : source
  return value === null || typeof value === 'string' || typeof value === 'boolean' ? value : source
}
