import { arrayOf, boolean, literal, nonEmptyString, objectOf, oneOrMore, type Shape } from '../core/shape.ts'

/** What is particular to one tool. Paths are relative to the project root. */
export interface FormatOptions {
  bozr?: {
    /** Whether `expect.body` is a body, or paths as it was up to bozr 0.8.12. @default worked out from each file */
    version?: 'current' | 'old'
  }
  okapi?: {
    /** The servers file. */
    servers?: string
    /** Compares JSON values in any letter case, as okapi itself does. @default false */
    ignoreCase?: boolean
  }
  restTests?: {
    /** The folders that included files are looked for in first. */
    sources?: string[]
    /** Of the test files and what they include. @default worked out from each file */
    sourceEncoding?: string
    /** Of query parameters. @default 'utf-8' */
    urlEncoding?: string
  }
  restTest?: Record<string, never>
  restest?: {
    /** Other files, or patterns for them, that hold templates. */
    templates?: string | string[]
    /** Lets a list in a response have more elements than the expected one. @default false */
    extraElements?: boolean
  }
}

export const FORMAT_OPTIONS = objectOf(
  {
    bozr: objectOf({ version: literal('current', 'old') }, [], 'option'),
    okapi: objectOf({ servers: nonEmptyString, ignoreCase: boolean }, [], 'option'),
    restTests: objectOf(
      { sources: arrayOf(nonEmptyString), sourceEncoding: nonEmptyString, urlEncoding: nonEmptyString },
      [],
      'option',
    ),
    restTest: objectOf({}, [], 'option'),
    restest: objectOf({ templates: oneOrMore(nonEmptyString), extraElements: boolean }, [], 'option'),
  } satisfies Record<keyof FormatOptions, Shape<unknown>>,
  [],
  'format',
)
