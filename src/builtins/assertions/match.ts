import { fromData } from '../../match/compile.ts'
import type { Pattern } from '../../match/pattern.ts'
import type { Context } from '../../script/plugin.ts'
import { toSourceFile } from '../../source/files.ts'
import { parseTree } from '../../source/parse-tree.ts'
import { anyJson } from '../../source/shape.ts'
import { builtIn, isReference } from '../key.ts'
import { arrayMode, arrays, expectMatch, readPattern, validatePattern } from '../matching.ts'
import { typeHints } from './json.ts'

export const match = builtIn<void>({
  about: 'The body fits this pattern: objects may have more keys, and {"$operator": …} is a test.',
  takes: anyJson,
  beside: { arrays },
  validate: validatePattern,
  async run(argument, context) {
    const value = context.response.json()
    const pattern = isReference(argument)
      ? await readFromFile(argument, context)
      : readPattern(argument, context)
    const explain = (): string =>
      ['The body does not fit the pattern.', ...typeHints(argument, value, context)].join('\n')
    expectMatch(pattern, { root: '$', value, explain }, context)
  },
})

/** Only the author's own file can hold operators. What a server sent is data. */
async function readFromFile(reference: string, context: Context): Promise<Pattern> {
  const { isData, location, bytes, json } = await context.read(reference)
  return isData
    ? fromData(json(), arrayMode(context))
    : readPattern(parseTree(toSourceFile(location, bytes)).value, context)
}
