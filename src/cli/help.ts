import type { Command, Flag } from './command.ts'

type Row = readonly [name: string, about: string]

export const HOSTS_RUN_SCRIPTS = 'Running scripts belongs to Vitest or Jest: use "npx vitest" or "npx jest".'

const HELP_ROW: Row = ['-h, --help', 'Show this help']

export function generalHelp(commands: readonly Command[]): string {
  return [
    'Usage: callsheet <command> [flags]',
    table(
      'Commands',
      commands.map(({ name, summary }) => [name, summary]),
    ),
    table('Flags', [HELP_ROW, ['-v, --version', 'Show the version']]),
    'Exit codes: 0 for success, 1 for a failed check or bad input, 2 for bad usage.',
    `"callsheet <command> --help" describes a command.\n${HOSTS_RUN_SCRIPTS}`,
  ].join('\n\n')
}

export function commandHelp(command: Command): string {
  const flags = Object.entries(command.flags).map(([name, flag]): Row => [flagSyntax(name, flag), flag.about])
  return [
    usageLine(command),
    `${command.summary}.`,
    table('Arguments', [[operandSyntax(command), command.operand.about], ...flags, HELP_ROW]),
  ].join('\n\n')
}

export function usageLine(command: Command): string {
  const flags = Object.entries(command.flags).map(([name, flag]) =>
    flag.isRequired ? flagSyntax(name, flag) : `[${flagSyntax(name, flag)}]`,
  )
  return ['Usage: callsheet', command.name, operandSyntax(command), ...flags].join(' ')
}

export function flagSyntax(name: string, { value }: Flag): string {
  return value ? `--${name} <${value}>` : `--${name}`
}

function operandSyntax({ operand }: Command): string {
  return `<${operand.name}${operand.isRepeated ? '...' : ''}>`
}

function table(heading: string, rows: readonly Row[]): string {
  const width = Math.max(...rows.map(([name]) => name.length))
  return [`${heading}:`, ...rows.map(([name, about]) => `  ${name.padEnd(width)}  ${about}`)].join('\n')
}
