import { parseArgs } from 'node:util'
import { version } from '../../package.json'
import { messageOf, ScriptError } from '../core/errors.ts'
import { displayPath } from '../core/paths.ts'
import { describePosition, sanitizeOutput } from '../core/report/render.ts'
import { formatList, quote, unknownName } from '../core/wording.ts'

const EXIT = { success: 0, failure: 1, badUsage: 2 }
const HOW_TO_RUN = 'To run scripts, use "npx vitest" or "npx jest".'
const HELP_ROW: Row = ['-h, --help', 'Show this help']

interface Flag {
  readonly name: string
  readonly description: string
  /** The name of its value in the help. A flag without a value is a boolean. */
  readonly value?: string
  readonly isRequired?: boolean
  /** Another flag that must be passed together with this one. */
  readonly requires?: string
}

export interface Arguments {
  readonly operands: readonly string[]
  /** The flags that were passed. A boolean flag has an empty string as its value. */
  readonly flags: ReadonlyMap<string, string>
}

interface Operand {
  readonly name: string
  readonly description: string
  readonly isRepeated?: boolean
  readonly isOptional?: boolean
}

/** Defines a command. Its help and the validation of its arguments are derived from this. */
export interface Command {
  readonly name: string
  readonly summary: string
  readonly operand?: Operand
  readonly flags: readonly Flag[]
  /** `run` fails by throwing. */
  readonly load: () => Promise<{ run: (args: Arguments) => Promise<void> }>
}

type Row = readonly [name: string, description: string]

/** The command line itself is invalid, regardless of the files that it names. */
export class UsageError extends Error {
  override name = 'UsageError'
}

/** Returns the exit code, and never throws. */
export async function main(commands: readonly Command[], args: readonly string[]): Promise<number> {
  // `callsheet help report` is `callsheet report --help`.
  const [name, ...rest] = args[0] === 'help' ? [...args.slice(1), '--help'] : args
  const command = commands.find((each) => each.name === name)
  try {
    if (command) await runCommand(command, rest)
    else if (name === '--help' || name === '-h') print(generalHelp(commands))
    else if (name === '--version' || name === '-v') print(version)
    else throw new UsageError(whyNoCommand(name, commands))
    return EXIT.success
  } catch (error) {
    printError(error)
    if (!(error instanceof UsageError)) return EXIT.failure
    console.error(`\n${(command ? [command] : commands).map(usageLine).join('\n')}`)
    return EXIT.badUsage
  }
}

async function runCommand(command: Command, args: readonly string[]): Promise<void> {
  const beforeOperands = args.includes('--') ? args.slice(0, args.indexOf('--')) : args
  if (beforeOperands.includes('--help') || beforeOperands.includes('-h')) return print(commandHelp(command))
  const parsed = readArguments(command, args)
  const { run } = await command.load()
  await run(parsed)
}

function whyNoCommand(word: string | undefined, commands: readonly Command[]): string {
  if (word === undefined) return 'A command is required. Run "callsheet --help" to list the commands.'
  if (word === 'run' || word === 'test') return `There is no "callsheet ${word}" command. ${HOW_TO_RUN}`
  if (word.startsWith('-')) return unknownName('flag', word, ['--help', '--version'])
  const names = commands.map(({ name }) => name)
  return unknownName('command', word, names)
}

function readArguments(command: Command, args: readonly string[]): Arguments {
  const options = Object.fromEntries(
    command.flags.map(({ name, value }) => [name, { type: value ? 'string' : 'boolean' }] as const),
  )
  // Strict mode would reject the same mistakes, but would not suggest the closest flag.
  const { tokens, positionals } = parseArgs({ args: [...args], options, strict: false, tokens: true })
  const flags = new Map<string, string>()
  for (const token of tokens) {
    if (token.kind !== 'option') continue
    if (flags.has(token.name)) throw new UsageError(`${token.rawName} was passed twice.`)
    // parseArgs reads `-out` as three one-letter flags.
    const written = token.rawName.startsWith('--') ? token.rawName : (args[token.index] ?? '')
    flags.set(token.name, flagValue(command, written, token.value))
  }

  const operands = checkOperands(command, positionals)
  for (const flag of command.flags) {
    if (flag.isRequired && !flags.has(flag.name)) throw new UsageError(`${flagSyntax(flag)} is missing.`)
    if (flag.requires && flags.has(flag.name) && !flags.has(flag.requires))
      throw new UsageError(`--${flag.name} requires --${flag.requires}.`)
  }
  return { operands, flags }
}

function flagValue(command: Command, written: string, value: string | undefined): string {
  const known = new Map(command.flags.map((flag) => [`--${flag.name}`, flag]))
  const flag = known.get(written)
  if (!flag) throw new UsageError(unknownName('flag', written, [...known.keys(), '--help']))
  if (!flag.value && value !== undefined) throw new UsageError(`${written} does not take a value.`)
  if (flag.value && (!value || value.startsWith('--')))
    throw new UsageError(`${written} requires a value: ${written} <${flag.value}>.`)
  return value ?? ''
}

function checkOperands({ name, operand }: Command, given: readonly string[]): readonly string[] {
  const [first, ...rest] = given
  if (first === undefined) {
    if (operand && !operand.isOptional) throw new UsageError(`<${operand.name}> is missing.`)
    return given
  }
  if (!operand) throw new UsageError(`"callsheet ${name}" takes only flags, but found ${quote(first)}.`)
  // An unset shell variable would otherwise mean the current folder.
  if (given.includes('')) throw new UsageError(`<${operand.name}> must not be an empty string.`)
  if (rest.length > 0 && !operand.isRepeated)
    throw new UsageError(`Expected one ${operand.name}, but found ${formatList(given.map(quote))}.`)
  return given
}

function generalHelp(commands: readonly Command[]): string {
  const rows = commands.map(({ name, summary }): Row => [name, summary])
  return [
    'Usage: callsheet <command> [flags]',
    table('Commands', rows),
    table('Flags', [HELP_ROW, ['-v, --version', 'Show the version']]),
    'Exit codes: 0 for success, 1 for a failed check or invalid input, 2 for invalid arguments.',
    `Run "callsheet <command> --help" for help with a command.\n${HOW_TO_RUN}`,
  ].join('\n\n')
}

function commandHelp(command: Command): string {
  const flags = command.flags.map((flag): Row => [flagSyntax(flag), flag.description])
  const operands: Row[] = command.operand
    ? [[operandSyntax(command.operand), command.operand.description]]
    : []
  return [
    usageLine(command),
    `${command.summary}.`,
    table('Arguments', [...operands, ...flags, HELP_ROW]),
  ].join('\n\n')
}

function usageLine(command: Command): string {
  const flags = command.flags.map((flag) => (flag.isRequired ? flagSyntax(flag) : `[${flagSyntax(flag)}]`))
  const operands = command.operand ? [operandSyntax(command.operand)] : []
  return ['Usage: callsheet', command.name, ...operands, ...flags].join(' ')
}

function flagSyntax({ name, value }: Flag): string {
  return value ? `--${name} <${value}>` : `--${name}`
}

function operandSyntax({ name, isRepeated, isOptional }: Operand): string {
  const text = isRepeated ? `${name}...` : name
  return isOptional ? `[${text}]` : `<${text}>`
}

function table(heading: string, rows: readonly Row[]): string {
  const width = Math.max(...rows.map(([name]) => name.length))
  const lines = rows.map(([name, description]) => `${name.padEnd(width)}  ${description}`)
  return indentedList(`${heading}:`, lines)
}

/** The output may quote a recording or a document, whose control characters must not reach the terminal. */
export function print(text: string): void {
  console.log(sanitizeOutput(text))
}

function printError(error: unknown): void {
  const at = error instanceof ScriptError ? error.at : undefined
  const place = at ? `${describePosition(at, process.cwd())}: ` : ''
  // Errors about options already start with the prefix.
  console.error(sanitizeOutput(`callsheet: ${place}${messageOf(error).replace(/^callsheet: /, '')}`))
}

export function relativePath(path: string): string {
  return displayPath(path, process.cwd()) || '.'
}

export function indentedList(heading: string, items: readonly string[]): string {
  return [heading, ...items.map((item) => `  ${item}`)].join('\n')
}
