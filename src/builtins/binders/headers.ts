import { ScriptError } from '../../source/errors.ts'
import { toList } from '../../source/json.ts'
import { filledText, listOf, mapOf, named, oneOf, read, text } from '../../source/shape.ts'
import { describeMissingHeader } from '../assertions/headers.ts'
import { builtIn } from '../key.ts'
import { bindEach } from '../parts.ts'
import { bindGroups } from './pattern.ts'

const selector = named('"Name" or ["Name", pattern, "variable", …]', oneOf(filledText, listOf(text, 1)))
const takes = named('variables with their header names', mapOf(selector, 1))

export const headers = builtIn<void>({
  about:
    'Binds each variable to a header. ["Name", pattern, "variable", …] also binds the groups of a match.',
  takes,
  run(argument, context) {
    bindEach(context, read(takes, argument), (part) => {
      const [written = '', pattern, ...groups] = toList(part)
      const readHeader = (): string => {
        const name = context.expandText(written)
        const value = context.response.headers.get(name)
        if (value === undefined) throw new ScriptError(describeMissingHeader(name, context.response.headers))
        return value
      }
      if (pattern !== undefined) bindGroups(readHeader, pattern, groups, context)
      return readHeader()
    })
  },
})
