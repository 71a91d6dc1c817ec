// The keys that a step can have. Their schemas validate scripts, and their descriptions are the editor's hover text.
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

export const STREAM_ACTIONS = ['receive', 'send', 'close'] as const

/** The keys that say what a step does. It can have only one. */
export const ACTIONS = [...METHODS, 'request', 'WS', ...STREAM_ACTIONS] as const

/** A method, which is a token or a placeholder, and a URL. */
export const REQUEST_LINE = /^([\w!#$%&'*+.^`|~-]+|\{[^ {}]+\}) +(\S[^]*)$/

const scalarValue = named('a string, a number, true or false', oneOf(string, number, boolean))
export const fieldValue = named(
  'a string, a number, true, false, an array of those, or null',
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
  named(`${item.expected}, or an array`, oneOf(item, arrayOf(item)))

const connection = named('the name of a connection', nonEmptyString)
const requestLine = scalar(
  'a method and a URL, such as "PROPFIND /files"',
  { type: 'string', pattern: '^\\S+ +\\S' },
  (value): value is string => typeof value === 'string' && REQUEST_LINE.test(value),
)

const tag = scalar(
  'a tag with no space, comma or leading "!"',
  { type: 'string' },
  (value): value is string => typeof value === 'string' && /^[^\s,!][^\s,]*$/.test(value),
)
const rowSource = scalar('"@file" or "{@list@}"', { type: 'string' }, (value): value is string => {
  return typeof value === 'string' && (value.startsWith('@') || isTypedPlaceholder(value))
})

/** The keys of a step, in the order they are processed. */
export const STEP_KEYS = {
  $schema: described('The JSON Schema that editors use to complete and validate this file.', string),
  name: described(
    'The title of the test. A name that ends in ".template" defines a template, which is not run.',
    nonEmptyString,
  ),
  doc: described('A comment. It can be any JSON, and is ignored.', anyJson),
  ignore: described(
    'Any JSON, which is not run. A step with nothing else to run is reported as skipped.',
    anyJson,
  ),
  skip: described('Skips the test. Use true, or a string with the reason.', oneOf(boolean, string)),
  template: described(
    'The name of the template that this step extends, or an array of names.',
    oneOrMore(named('a name', nonEmptyString)),
  ),
  tags: described('Tags for selecting tests with the tags option.', oneOrMore(tag)),
  each: described(
    'Runs this step once per row. Use an array, "@rows.csv", "@rows.json", or "{@list@}", which binds each element as item.',
    named('an array of rows, "@file" or "{@list@}"', oneOf(arrayOf(anyJson), rowSource)),
  ),
  scripts: described(
    'The steps of a group. A group has its own variables, and a failure in it skips only the rest of the group.',
    arrayOf(anyJson, 1),
  ),
  concurrent: described(
    'Runs up to this many rows of "each" at the same time. In a group without "each", it applies to the groups inside.',
    integer('a whole number of 1 or more', 1),
  ),
  cleanup: described(
    'If true, this step also runs after a failure, and when only an earlier test is selected.',
    boolean,
  ),
  env: described('Binds variables, in order. Each value can use the variables before it.', recordOf(anyJson)),
  if: described(
    'Runs this step only if the condition is true. The condition is evaluated even after an earlier step has failed.',
    oneOf(boolean, named('an expression', nonEmptyString)),
  ),
  preconditions: described('Assertions that must pass before the request is sent.', items(assertionItem)),
  headers: described(
    'Request headers. An array sends the header once per value, and null removes an inherited header.',
    recordOf(fieldValue),
  ),
  query: described(
    'Query parameters. An array sends the parameter once per value, and null removes an inherited parameter.',
    recordOf(fieldValue),
  ),
  body: described(
    'The request body: any JSON, or an object whose only key is a body type, such as {"form": …} or {"text": …}.',
    anyJson,
  ),
  auth: described(
    'How the request is authenticated. Use false to turn off inherited authentication.',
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
  request: described('Sends a request with any method, such as "PROPFIND /files".', requestLine),
  WS: described(
    'Makes a WebSocket handshake with this URL. To keep the connection, add "open".',
    named('a URL', string),
  ),
  protocols: described('The WebSocket subprotocols to offer.', oneOrMore(nonEmptyString)),
  open: described(
    'Leaves the response or the WebSocket open under this name. The step ends when the headers come.',
    connection,
  ),
  receive: described(
    'Takes the next message from this connection. It is the response for "bind" and "assert".',
    connection,
  ),
  where: described(
    'With "receive", drops messages until one passes these assertions.',
    oneOrMore(assertionItem),
  ),
  none: described(
    'With "receive", passes only if no fitting message comes for this many milliseconds.',
    milliseconds,
  ),
  closed: described(
    'With "receive", waits until the server closes the connection. Use true, or the close code of a WebSocket.',
    oneOf(literal(true), integer('a close code such as 1000', 1000, 4999)),
  ),
  send: described('Sends the "body" as a message on this WebSocket connection.', connection),
  close: described('Closes this connection.', connection),
  timeout: described(
    'The time limit for the request and its response, or for a message, in milliseconds.',
    milliseconds,
  ),
  redirects: described('If false, a redirect is returned instead of followed.', boolean),
  cookies: described("If false, this request does not use the script's cookie jar.", boolean),
  debug: described('If true, prints the request and the response.', boolean),
  retry: described(
    'Repeats the request until its assertions pass.',
    objectOf({
      attempts: described(
        'The maximum number of attempts. The default is 10.',
        integer('a positive number of attempts', 1),
      ),
      interval: described(
        'Milliseconds between attempts. The default is 200.',
        integer('a number of milliseconds', 0),
      ),
    }),
  ),
  openapi: described('If false, this response is not checked against the OpenAPI document.', boolean),
  bind: described('Binds variables from the response.', items(binder)),
  assert: described(
    'Checks the response. Without a "status" assertion, the status must be 2xx.',
    items(assertionItem),
  ),
}

export type StepKey = keyof typeof STEP_KEYS

/** The keys whose value can be a typed placeholder. The others determine the plan, so they are needed earlier. */
export const EXPANDED_KEYS: ReadonlySet<StepKey> = new Set(['timeout', 'none'])

export const GROUP_KEYS: readonly StepKey[] = [
  '$schema',
  'name',
  'doc',
  'skip',
  'tags',
  'each',
  'concurrent',
  'env',
  'scripts',
]

/** One entry of an object such as `headers` or `env`. */
export interface Field {
  readonly name: string
  readonly value: Node
}

export interface Binding extends Field {
  /** The value comes from a response or a CSV file, so braces in it are not placeholders. */
  readonly isData?: boolean
}

/** A step as it is written, without its templates. Its keys and the types of their values have been validated. */
export interface ParsedStep {
  readonly at: Position
  readonly name: string | undefined
  readonly keys: ReadonlyMap<StepKey, Node>
  /** A key was reported as a mistake, and left out. */
  readonly isIncomplete?: boolean
}
