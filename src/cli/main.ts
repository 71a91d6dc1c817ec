import { version } from '../../package.json'
import { unknownName } from '../core/wording.ts'
import { readArguments } from './arguments.ts'
import { type Command, UsageError } from './command.ts'
import { commandHelp, generalHelp, HOSTS_RUN_SCRIPTS, usageLine } from './help.ts'
import { print, printError } from './terminal.ts'

const EXIT = { success: 0, failure: 1, badUsage: 2 }

/** Gives the exit code, and never throws. */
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
  const given = readArguments(command, args)
  const { run } = await command.load()
  await run(given)
}

function whyNoCommand(word: string | undefined, commands: readonly Command[]): string {
  if (word === undefined) return 'Name a command, or ask for --help.'
  if (word === 'run' || word === 'test') return `There is no "callsheet ${word}". ${HOSTS_RUN_SCRIPTS}`
  if (word.startsWith('-')) return unknownName('flag', word, ['--help', '--version'])
  const names = commands.map(({ name }) => name)
  return unknownName('command', word, names)
}
