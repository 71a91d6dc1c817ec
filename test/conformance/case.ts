import type { Files } from '../support/project.ts'

export interface Failed {
  /** Text is looked for as it stands. With several failures in one test, in all their messages. */
  message: string | RegExp
  /** Text that no message may have. */
  without?: string
  /** The failure points at the first place where this text stands in the file. */
  at?: string
  line?: number
  column?: number
  /** The file that it points into, when that is not the script. */
  file?: string
}

export interface Warned {
  code: string
  /** The warning points at the first place where this text is in the script. */
  at: string
  message: string | RegExp
  /** The file that it points into, when that is not the script. */
  file?: string
}

export type Expected = 'passed' | 'skipped' | Failed

export interface Case {
  title: string
  /** Text and bytes are written as they are, and anything else as JSON. */
  script: unknown
  /** Beside the script, or under the project root when the name starts with a slash. */
  files?: Files
  /** One for each test, in order. A file that cannot load has one failed test. */
  expected: Expected[]
  /** The end of each test's full name. */
  names?: string[]
  /** The warnings that it prints, in order. Any other is a failure of the case. */
  warnings?: Warned[]
  /** Text that the run must print. */
  prints?: string
}

export const failed = (message: Failed['message'], more: Omit<Failed, 'message'> = {}): Failed => ({
  message,
  ...more,
})

/** A number that is written to the script with exactly these digits. */
export const digits = (text: string) => `<digits ${text}>`

export function scriptText(script: unknown) {
  return typeof script === 'string'
    ? script
    : JSON.stringify(script, null, 2).replace(/"<digits (.*?)>"/g, '$1')
}

/** A row with a message must fail with it, and one without must pass. */
export type Row = [title: string, script: object, failure?: Failed['message'] | Failed]

/** Independent scripts in one file, since starting a file is most of a host's time. */
export function table(
  title: string,
  rows: Row[],
  { env = {}, ...more }: { env?: object } & Partial<Case> = {},
): Case {
  return {
    title,
    script: [
      { name: 'implicit.template', if: true, env },
      ...rows.map(([name, script]) => ({ name, ...script })),
    ],
    expected: rows.map(([, , failure]) =>
      failure === undefined
        ? 'passed'
        : typeof failure === 'string' || failure instanceof RegExp
          ? failed(failure)
          : failure,
    ),
    ...more,
  }
}

/** A file that is refused as a whole, at the place where `at` stands. */
export function malformed(
  title: string,
  script: unknown,
  message: Failed['message'],
  at: string,
  files?: Files,
): Case {
  return { title, script, files, expected: [failed(message, { at })] }
}

interface Reply {
  status?: number
  headers?: Record<string, string | string[]>
  json?: unknown
  body?: string | Uint8Array
}

/** A relative URL at which the server answers with exactly this. Braces in it are hidden from placeholders. */
export function reply({ status = 200, headers = {}, json, body = '' }: Reply = {}) {
  const [type, content] =
    json === undefined ? [{}, body] : [{ 'Content-Type': 'application/json' }, scriptText(json)]
  const answer = { status, headers: { ...type, ...headers }, body: Buffer.from(content).toString('base64') }
  return `/reply/${Buffer.from(JSON.stringify(answer)).toString('base64url')}`
}

/** The run fails if this is ever requested. */
export const NEVER = '/never'

/** An assertion that these members of the echo route's answer have these values. It holds no placeholder. */
export function echoed(members: Record<string, unknown>) {
  const literal = (value) => JSON.stringify(value).replace(/\{(?!")/g, '{U+007B}')
  return Object.entries(members).map(([path, value]) => `responseBody.${path} == ${literal(value)}`)
}

/**
 * A likely mistake, and the plain ways to write what may have been meant. The first passes with a warning, and the
 * suite also checks that it fails with `strict`. The others pass in silence.
 */
export function trap(
  title: string,
  script: unknown,
  warned: Warned,
  honest: unknown[],
  files?: Files,
): Case[] {
  const passes = (each) =>
    [each]
      .flat()
      .filter((item) => !item.name?.endsWith('.template'))
      .map((): Expected => 'passed')
  return [
    { title, script, files, expected: passes(script), warnings: [warned] },
    ...honest.map((each, index) => ({
      title: `${title}, written plainly (${index + 1})`,
      script: each,
      files,
      expected: passes(each),
    })),
  ]
}
