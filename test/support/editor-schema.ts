import { BUILT_IN_KEYS } from '../../src/script/builtins/index.ts'
import { OPERATORS } from '../../src/core/match/operators.ts'
import { STEP_KEYS } from '../../src/script/keys.ts'

const ref = (name) => ({ $ref: `#/definitions/${name}` })
const mapValues = (object, convert) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, convert(value, key)]))
const oneOrList = (item) => ({ anyOf: [item, { type: 'array', items: item }] })

/** Lets a typed placeholder replace the value, or any part of it. */
function orPlaceholder({ description, ...schema }) {
  if (Object.keys(schema).length === 0) return { description }
  return { description, anyOf: [withOpenParts(schema), ref('placeholder')] }
}

function withOpenParts(schema) {
  const open = (part) => (typeof part === 'object' ? orPlaceholder(part) : part)
  return {
    ...schema,
    anyOf: schema.anyOf?.map(withOpenParts),
    items: open(schema.items),
    additionalProperties: open(schema.additionalProperties),
    properties: schema.properties && mapValues(schema.properties, open),
  }
}

/** Other keys are allowed, since a plugin may add them. */
function item(definitions, common = {}) {
  const companions = Object.values(definitions).map(({ companionSchemas = {} }) =>
    mapValues(companionSchemas, ({ schema }) => orPlaceholder(schema)),
  )
  const keys = mapValues(definitions, ({ description, schema: { schema } }) =>
    orPlaceholder({ ...schema, description }),
  )
  return { type: 'object', properties: Object.assign({}, keys, ...companions, common) }
}

/** The assertions that contain patterns or other assertions, which their own schemas describe only as JSON. */
function nesting(assertions) {
  const paths = { type: 'object', minProperties: 1, additionalProperties: ref('pattern') }
  const schemas = {
    match: { allOf: [ref('pattern')] },
    jsonPath: paths,
    xpath: paths,
    not: { allOf: [ref('assertion')] },
    anyOf: { type: 'array', minItems: 1, items: ref('assertion') },
  }
  return mapValues(schemas, (schema, key) => ({ description: assertions[key].description, ...schema }))
}

function anyCase(key) {
  return key.replace(/./g, (char) =>
    /[a-z]/i.test(char) ? `[${char.toLowerCase()}${char.toUpperCase()}]` : `\\${char}`,
  )
}

/** Generates the contents of `schema.json` from the definitions of the keys. */
export function editorSchema() {
  const keys = mapValues(STEP_KEYS, ({ schema }) => schema)
  const as = (key, schema) => ({ description: keys[key].description, ...schema })
  const remarks = { doc: keys.doc, ignore: { description: 'Any JSON, which is not run.' } }
  const flag = (description) => ({ description, type: 'boolean' })
  const { assertions, binders, bodies, auth } = BUILT_IN_KEYS
  // A body such as {"text": 1, "author": "x"} is plain JSON, so the body types are suggested but not enforced.
  const forms = { anyOf: [item(bodies), {}] }

  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Callsheet script',
    allowComments: true,
    allowTrailingCommas: true,
    anyOf: [ref('step'), ref('items')],
    definitions: {
      items: {
        type: 'array',
        items: {
          anyOf: [
            ref('step'),
            {
              type: 'string',
              description:
                'The name of an earlier step to run again, or "@file" to include another script here.',
            },
          ],
        },
      },
      step: {
        type: 'object',
        properties: {
          ...keys,
          scripts: as('scripts', { allOf: [ref('items')] }),
          preconditions: as('preconditions', oneOrList(ref('assertion'))),
          body: as('body', forms),
          auth: as('auth', {
            anyOf: [{ type: 'string', examples: ['basic'] }, { const: false }, item(auth)],
          }),
          where: as('where', oneOrList(ref('assertion'))),
          none: orPlaceholder(keys.none),
          timeout: orPlaceholder(keys.timeout),
          bind: as('bind', oneOrList(ref('binder'))),
          assert: as('assert', oneOrList(ref('assertion'))),
        },
        patternProperties: { [`^(${Object.keys(keys).map(anyCase).join('|')})$`]: {} },
        additionalProperties: false,
      },
      assertion: {
        anyOf: [
          { type: 'string', description: 'An expression that must be true.' },
          item(assertions, {
            ...nesting(assertions),
            ...remarks,
            basicAuth: flag('In "preconditions", this is the same as "auth": "basic".'),
          }),
        ],
      },
      binder: item(binders, {
        ...remarks,
        secret: flag('If true, the bound values are masked in all output.'),
        wrap: flag('Accepted for compatibility. It has no effect.'),
        unwrap: flag('Accepted for compatibility. It has no effect.'),
      }),
      pattern: {
        properties: mapValues(OPERATORS, ({ description, schema: { schema } }, name) =>
          Object.keys(schema).length === 0 && name !== '$eq'
            ? { description, allOf: [ref('pattern')] }
            : orPlaceholder({ ...schema, description }),
        ),
        additionalProperties: ref('pattern'),
        items: ref('pattern'),
      },
      placeholder: { type: 'string', pattern: '^\\{(@.+@|=[\\s\\S]+)\\}$' },
    },
  }
}
