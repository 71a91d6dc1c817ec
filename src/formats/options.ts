import {
  arrayOf,
  boolean,
  integer,
  literal,
  nonEmptyString,
  objectOf,
  oneOrMore,
  type Shape,
} from '../core/shape.ts'

/** Settings for the test files of other tools, by tool. Paths are relative to the project root. */
export interface FormatOptions {
  bozr?: {
    /** `'old'` reads `expect.body` as paths, as bozr did up to 0.8.12. @default detected from each file */
    version?: 'current' | 'old'
  }
  okapi?: {
    /** The path of okapi's servers file. @default none */
    servers?: string
    /** Compares JSON values case-insensitively, as okapi itself does. @default false */
    ignoreCase?: boolean
  }
  postman?: {
    /** The path of an environment that Postman exported. @default none */
    environment?: string
    /** The path of a file of global variables that Postman exported. @default none */
    globals?: string
    /** The path of a JSON or CSV file. Each collection runs once per row. @default none */
    data?: string
    /** The most times that `setNextRequest` may run one request in one iteration. @default 1000 */
    loopLimit?: number
  }
  restTests?: {
    /** The folders to search first for included files. @default [] */
    sources?: string[]
    /** The character encoding of the test files and of the files they include. @default detected from each file */
    sourceEncoding?: string
    /** The character encoding of query parameters. @default 'utf-8' */
    urlEncoding?: string
  }
  /** Gives Callsheet's own scripts the defaults of SAS UnRAVL, such as no cookie jar. @default false */
  unravl?: boolean
  restTest?: Record<string, never>
  restest?: {
    /** Paths or globs of other files that contain templates. @default [] */
    templates?: string | string[]
    /** Allows an array in a response to have more elements than the expected array. @default false */
    extraElements?: boolean
  }
}

export const FORMAT_OPTIONS = objectOf(
  {
    bozr: objectOf({ version: literal('current', 'old') }, [], 'option'),
    okapi: objectOf({ servers: nonEmptyString, ignoreCase: boolean }, [], 'option'),
    postman: objectOf(
      {
        environment: nonEmptyString,
        globals: nonEmptyString,
        data: nonEmptyString,
        loopLimit: integer('a whole number of 1 or more', 1),
      },
      [],
      'option',
    ),
    restTests: objectOf(
      { sources: arrayOf(nonEmptyString), sourceEncoding: nonEmptyString, urlEncoding: nonEmptyString },
      [],
      'option',
    ),
    unravl: boolean,
    restTest: objectOf({}, [], 'option'),
    restest: objectOf({ templates: oneOrMore(nonEmptyString), extraElements: boolean }, [], 'option'),
  } satisfies Record<keyof FormatOptions, Shape<unknown>>,
  [],
  'format',
)
