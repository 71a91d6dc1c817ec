import type { Context } from '../../script/plugin.ts'
import { ScriptError } from '../../source/errors.ts'
import { compilePattern } from '../../source/pattern.ts'
import { listOf, named, read, text } from '../../source/shape.ts'
import { counted, quote } from '../../source/wording.ts'
import { expandPattern } from '../content.ts'
import { builtIn } from '../key.ts'

const takes = named('[text, pattern, "variable", …]', listOf(text, 3))

export const pattern = builtIn<void>({
  about: '[text, pattern, "variable", …]: matches the whole text, and binds one variable to each group.',
  takes,
  run(argument, context) {
    const [subject = '', source = '', ...names] = read(takes, argument)
    bindGroups(() => context.expandText(subject), source, names, context)
  },
})

export function bindGroups(
  readSubject: () => string,
  written: string,
  names: readonly string[],
  context: Context,
): void {
  try {
    const subject = readSubject()
    const source = expandPattern(written, context)
    const match = compilePattern(source, 'whole').exec(subject)
    if (!match)
      throw new ScriptError(`The pattern ${quote(source)} does not match the whole of ${quote(subject)}.`)
    if (match.length <= names.length) {
      throw new ScriptError(
        `The pattern has ${counted(match.length - 1, 'group')}, too few for ${counted(names.length, 'variable')}.`,
      )
    }
    for (const [index, name] of names.entries()) {
      const group = match[index + 1]
      if (group === undefined)
        throw new ScriptError(`The group for ${quote(name)} matched no part of ${quote(subject)}.`)
      context.variables.set(name, group)
    }
  } catch (error) {
    for (const name of names) context.variables.delete(name)
    throw error
  }
}
