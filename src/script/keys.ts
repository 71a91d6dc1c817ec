import {
  anyJson,
  arrayOf,
  boolean,
  described,
  integer,
  literal,
  named,
  nonEmptyString,
  nullValue,
  number,
  objectOf,
  oneOf,
  oneOrMore,
  recordOf,
  scalar,
  type Shape,
  string,
} from '../core/shape.ts'
import type { Position } from '../core/syntax/position.ts'
import type { Node } from '../core/syntax/tree.ts'
import { isTypedPlaceholder } from './placeholders/parse.ts'

export const TEMPLATE_SUFFIX = '.template'
export const IMPLICIT_TEMPLATE = `implicit${TEMPLATE_SUFFIX}`

export const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS'] as const

const scalarValue = named('text, a number, true or false', oneOf(string, number, boolean))
export const fieldValue = named(
  'text, a number, true, false, a list of those, or null',
  oneOf(scalarValue, arrayOf(scalarValue), nullValue),
)
export const milliseconds = integer('a positive number of milliseconds', 1)

const url = (method: string): Shape<string> =>
  described(`Sends a ${method} request to this URL.`, named('a URL', string))
export const assertionItem = named(
  'an assertion: an object or an expression',
  oneOf(recordOf(anyJson, 1), nonEmptyString),
)
const binder = named('a binder such as {"json": "name"}', recordOf(anyJson, 1))
const items = <Item>(item: Shape<Item>): Shape<Item | Item[]> =>
  named(`${item.expected}, or a list`, oneOf(item, arrayOf(item)))

const tag = scalar(
  'a tag with no space, comma or leading "!"',
  { type: 'string' },
  (value): value is string => {
    return typeof value === 'string' && /^[^\s,!][^\s,]*$/.test(value)
  },
)
const rowSource = scalar('"@file" or "{@list@}"', { type: 'string' }, (value): value is string => {
  return typeof value === 'string' && (value.startsWith('@') || isTypedPlaceholder(value))
})

/** The keys of a script object, in the order they are processed. */
export const SCRIPT_KEYS = {
  $schema: described('The schema that gives an editor completion for this file.', string),
  name: described(
    'The title of the test. Ending in ".template", the script is stored and not run.',
    nonEmptyString,
  ),
  doc: described('Any JSON. It is ignored.', anyJson),
  ignore: described('Any JSON, not run. A script with nothing else to run is a skipped test.', anyJson),
  skip: described('Skips the test: true, or the reason.', oneOf(boolean, string)),
  template: described(
    'The template, or templates, that this script builds on.',
    oneOrMore(named('a name', nonEmptyString)),
  ),
  tags: described('Names by which the tags option chooses tests.', oneOrMore(tag)),
  each: described(
    'Runs this once a row: a list, "@rows.csv", "@rows.json", or "{@list@}" with each element bound as item.',
    named('a list of rows, "@file" or "{@list@}"', oneOf(arrayOf(anyJson), rowSource)),
  ),
  scripts: described('Makes this a group, with variables and a sequence of its own.', arrayOf(anyJson, 1)),
  cleanup: described('Runs after a failure too, and when only an earlier test was selected.', boolean),
  env: described('Binds variables, in order. Each may use earlier ones.', recordOf(anyJson)),
  if: described(
    'Skips the test when false. It decides after a failure too.',
    oneOf(boolean, named('an expression', nonEmptyString)),
  ),
  preconditions: described('Assertions that must hold before the request is sent.', items(assertionItem)),
  headers: described(
    'Request headers. A list repeats the name; null removes an inherited one.',
    recordOf(fieldValue),
  ),
  query: described(
    'Query parameters. A list repeats the name; null removes an inherited one.',
    recordOf(fieldValue),
  ),
  body: described('The request body: JSON as it stands, or an object whose only key names a form.', anyJson),
  auth: described(
    'How the request is authenticated. false turns inherited authentication off.',
    named(
      'a name such as "basic", an object, or false',
      oneOf(nonEmptyString, recordOf(anyJson, 1), literal(false)),
    ),
  ),
  GET: url('GET'),
  POST: url('POST'),
  PUT: url('PUT'),
  PATCH: url('PATCH'),
  DELETE: url('DELETE'),
  HEAD: url('HEAD'),
  OPTIONS: url('OPTIONS'),
  timeout: described('Milliseconds for the whole exchange.', milliseconds),
  redirects: described('false to get a redirect itself instead of following it.', boolean),
  cookies: described("false to leave the file's cookie jar out of this call.", boolean),
  debug: described('true to print the exchange.', boolean),
  retry: described(
    'Repeats the call until its assertions hold.',
    objectOf({
      attempts: described(
        'How often to call at most. The default is 10.',
        integer('a positive number of attempts', 1),
      ),
      interval: described(
        'Milliseconds between attempts. The default is 200.',
        integer('a number of milliseconds', 0),
      ),
    }),
  ),
  openapi: described('false to leave this call out of contract checking.', boolean),
  bind: described('Binds variables from the response.', items(binder)),
  assert: described(
    'Checks the response. Without a "status" assertion it must be 2xx.',
    items(assertionItem),
  ),
}

export type ScriptKey = keyof typeof SCRIPT_KEYS

/** The keys whose value may be a placeholder for one of the right type. The others shape the plan itself. */
export const EXPANDED_KEYS: ReadonlySet<ScriptKey> = new Set(['timeout'])

export const GROUP_KEYS: readonly ScriptKey[] = [
  '$schema',
  'name',
  'doc',
  'skip',
  'tags',
  'each',
  'env',
  'scripts',
]

/** One entry of an object such as `headers` or `env`. */
export interface Field {
  readonly name: string
  readonly value: Node
}

export interface Binding extends Field {
  /** It comes from a response or a CSV file, so braces in it are not placeholders. */
  readonly isData?: boolean
}

/** One script object whose keys are known and of the right types. */
export interface Script {
  readonly at: Position
  readonly name: string | undefined
  readonly keys: ReadonlyMap<ScriptKey, Node>
}
