import { within } from '../../expression/expand.ts'
import { compileJsonPath, explainDeadEnd, select } from '../../schema/json-path.ts'
import type { Context } from '../../script/plugin.ts'
import { ScriptError } from '../../source/errors.ts'
import type { Json } from '../../source/json.ts'
import { filledText, mapOf, named, read } from '../../source/shape.ts'
import { builtIn } from '../key.ts'
import { bindEach } from '../parts.ts'
import { expandJsonPath, source, sourceValue } from '../selection.ts'

const takes = named('variables with their paths', mapOf(named('a path such as "$.id"', filledText), 1))

export const jsonPath = builtIn<void>({
  about: 'Binds each variable to what its JSONPath finds: a value for a singular path, else a list.',
  takes,
  beside: { from: source },
  validate(argument) {
    for (const [name, path] of Object.entries(read(takes, argument))) {
      if (!path.includes('{')) within(name, () => compileJsonPath(path))
    }
  },
  run: (argument, context) =>
    bindEach(context, read(takes, argument), (path) => find(expandJsonPath(path, context), context)),
})

function find(path: string, context: Context): Json {
  const document = sourceValue(context)
  const { isSingular, values } = select(path, document)
  const [first] = values
  if (first !== undefined) return isSingular ? first : values
  const deadEnd = explainDeadEnd(path, document)
  if (deadEnd === undefined && isAllOfEmptyList(path, document)) return []
  throw new ScriptError(`${path} finds nothing.${deadEnd === undefined ? '' : ` ${deadEnd}`}`)
}

/** `$.items[*]` of an empty list has found that list's items. A filter or a key that matches nothing has not. */
function isAllOfEmptyList(path: string, document: Json): boolean {
  const parent = /^(.*?)(?:\[\*\]|\.\*)/.exec(path)?.[1]
  const [list, other] = parent === undefined ? [] : select(parent || '$', document).values
  return other === undefined && Array.isArray(list) && list.length === 0
}
