import { parseArgs } from 'node:util'
import { formatList, quote, unknownName } from '../core/wording.ts'
import { type Arguments, type Command, UsageError } from './command.ts'
import { flagSyntax } from './help.ts'

export function readArguments(command: Command, args: readonly string[]): Arguments {
  const known = Object.entries(command.flags)
  const options = Object.fromEntries(
    known.map(([name, { value }]) => [name, { type: value ? 'string' : 'boolean' }] as const),
  )
  // The strict mode would refuse the same slips, but without the nearest name.
  const { tokens, positionals } = parseArgs({ args: [...args], options, strict: false, tokens: true })
  const flags = new Map<string, string>()
  for (const token of tokens) {
    if (token.kind !== 'option') continue
    if (flags.has(token.name)) throw new UsageError(`${token.rawName} is given twice.`)
    // parseArgs reads `-out` as three flags of one letter.
    const written = token.rawName.startsWith('--') ? token.rawName : (args[token.index] ?? '')
    flags.set(token.name, flagValue(command, written, token.value))
  }

  const operands = checkOperands(command, positionals)
  for (const [name, flag] of known) {
    if (flag.isRequired && !flags.has(name)) throw new UsageError(`${flagSyntax(name, flag)} is missing.`)
    if (flag.needs && flags.has(name) && !flags.has(flag.needs))
      throw new UsageError(`--${name} needs --${flag.needs}.`)
  }
  return { operands, flags }
}

function flagValue(command: Command, written: string, value: string | undefined): string {
  const known = new Map(Object.entries(command.flags).map(([name, flag]) => [`--${name}`, flag]))
  const flag = known.get(written)
  if (!flag) throw new UsageError(unknownName('flag', written, [...known.keys(), '--help']))
  if (!flag.value && value !== undefined) throw new UsageError(`${written} takes no value.`)
  if (flag.value && (!value || value.startsWith('--')))
    throw new UsageError(`${written} needs a value: ${written} <${flag.value}>.`)
  return value ?? ''
}

function checkOperands({ operand }: Command, given: readonly string[]): Arguments['operands'] {
  const [first, ...rest] = given
  if (first === undefined) throw new UsageError(`<${operand.name}> is missing.`)
  // An unset shell variable would otherwise stand for the current folder.
  if (given.includes('')) throw new UsageError(`An empty argument cannot name the ${operand.name}.`)
  if (rest.length > 0 && !operand.isRepeated)
    throw new UsageError(`Expected one ${operand.name}, but found ${formatList(given.map(quote))}.`)
  return [first, ...rest]
}
