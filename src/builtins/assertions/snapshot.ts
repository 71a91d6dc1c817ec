import { within } from '../../expression/expand.ts'
import { bodyValue } from '../../http/body.ts'
import { compileJsonPath, select } from '../../schema/json-path.ts'
import { ScriptError } from '../../source/errors.ts'
import { stringifyJson } from '../../source/json-text.ts'
import { isContainer, isObject, type Json, memberOf, type Path } from '../../source/json.ts'
import { described, fields, filledText, listOf, literal, named, oneOf, read } from '../../source/shape.ts'
import { builtIn } from '../key.ts'

const paths = listOf(filledText)
const takes = oneOf(
  literal(true),
  named(
    '{"ignore": [paths]}',
    fields({ ignore: described('JSONPaths of values that change from run to run.', paths) }),
  ),
)

export const snapshot = builtIn<void>({
  about: "The body equals the host's snapshot, which -u updates.",
  takes,
  validate(argument) {
    ignoredPaths(argument).forEach((path, index) =>
      within('ignore', () => within(index, () => compileJsonPath(path))),
    )
  },
  run(argument, context) {
    const ignored = ignoredPaths(argument)
    const body = ignored.length > 0 ? context.response.json() : bodyValue(context.response)
    const blanks = ignored.flatMap((path, index) => {
      const { locations } = select(path, body)
      if (locations.length === 0)
        throw new ScriptError(`${path} finds nothing to ignore.`, { path: ['ignore', index] })
      return locations.map((location) => JSON.stringify(location))
    })
    // As text, so that numbers keep their digits and every host stores the same.
    context.matchSnapshot(
      typeof body === 'string' ? body : stringifyJson(normalised(body, [], new Set(blanks)), '  '),
    )
  },
})

function ignoredPaths(argument: Json): string[] {
  return read(paths, memberOf(argument, 'ignore') ?? [])
}

/** With keys in order, since a server may change theirs, and with a mark for each ignored value. */
function normalised(value: Json, path: Path, blanks: ReadonlySet<string>): Json {
  if (blanks.size > 0 && blanks.has(JSON.stringify(path))) return '<ignored>'
  if (!isContainer(value)) return value
  if (!isObject(value)) return value.map((item, index) => normalised(item, [...path, index], blanks))
  const members = Object.entries(value).toSorted(([a], [b]) => (a < b ? -1 : 1))
  return Object.fromEntries(members.map(([key, member]) => [key, normalised(member, [...path, key], blanks)]))
}
