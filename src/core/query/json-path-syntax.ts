// Compiles a JSONPath with json-p3, and corrects the places where that library would find the wrong values.
import type * as JsonP3 from 'json-p3'
import { messageOf, ScriptError } from '../errors.ts'
import { standInsFor } from '../json/doubles.ts'
import { parseNumber, toDecimal } from '../json/numbers.ts'
import { type Json, MAX_NESTING } from '../json/value.ts'
import { lazy } from '../lazy.ts'
import { compileRegex, splitFlags, testRegex } from '../regex.ts'
import { quote } from '../wording.ts'

export const loadJsonP3 = lazy<typeof JsonP3>('json-p3')

type Expression = JsonP3.jsonpath.expressions.FilterExpression

const REGEX_FUNCTIONS = new Map<string, 'whole' | 'anywhere'>([
  ['match', 'whole'],
  ['search', 'anywhere'],
])

/** A quoted string, which is left alone, or a number such as `0.5`, which json-p3 accepts only as `5e-1`. */
const STRING_OR_FRACTION =
  /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|(?<=[\s=<>?(,&|])(0(?=[.eE])(?:\.\d+)?(?:[eE][+-]?\d+)?)(?![\w.])/g

/** RFC 9535, with the leading `$.` optional. */
export function compileJsonPath(path: string): JsonP3.JSONPathQuery {
  const rooted = /^\$(?:[.[\s]|$)/.test(path) ? path : /^[.[]/.test(path) ? `$${path}` : `$.${path}`
  const source = rooted.replace(STRING_OR_FRACTION, (whole, digits?: string) =>
    digits ? toDecimal(parseNumber(digits)).toExponential().replace(/^0.*/, '0') : whole,
  )
  const { FunctionExtension, StringLiteral } = loadJsonP3().jsonpath.expressions
  try {
    const query = createEnvironment().compile(source)
    // A bad regex must fail even if the data has no string to try it on.
    for (const call of expressionsIn(query)) {
      const extent = call instanceof FunctionExtension && REGEX_FUNCTIONS.get(call.name)
      if (extent && call.args[1] instanceof StringLiteral) compileFilterRegex(call.args[1].value, extent)
    }
    return query
  } catch (error) {
    throw new ScriptError(`${quote(path)} is not a valid JSONPath: ${messageOf(error).replace(/\.$/, '')}.`, {
      code: 'SYNTAX_ERROR',
    })
  }
}

/** Ties the filters of a query to one document, and returns the node to start from. */
export function bindQuery(query: JsonP3.JSONPathQuery, document: Json): JsonP3.JSONPathNode {
  const { jsonpath, JSONPathNode, JSONPathNodeList } = loadJsonP3()
  const expressions = expressionsIn(query)
  const literals = expressions.filter((each) => each instanceof jsonpath.expressions.NumberLiteral)
  const numbers = literals.map(({ token }) => parseNumber(token.value))
  // Only a filter looks at numbers. Elsewhere it is enough that an `ExactNumber` is not treated as an object.
  const standIn = standInsFor(expressions.length > 0 ? [document, numbers] : [])
  const root = standIn(document)
  for (const literal of literals) {
    const double = Number(standIn(parseNumber(literal.token.value)))
    literal.evaluate = () => double
  }
  // In a filter inside a filter, json-p3 takes `$` for the outer `@`. It also searches again for every element.
  for (const each of expressions) {
    if (!(each instanceof jsonpath.expressions.RootQuery)) continue
    let found: JsonP3.JSONPathNodeList | undefined
    each.evaluate = () => (found ??= new JSONPathNodeList([...each.path.lazyQuery(root)]))
  }
  return new JSONPathNode(root, [], root)
}

/** Every part of every filter, at any depth. */
function expressionsIn({ segments }: JsonP3.JSONPathQuery): Expression[] {
  const { selectors, expressions } = loadJsonP3().jsonpath
  const withParts = (each: Expression): Expression[] => {
    if (each instanceof expressions.FilterQuery) return [each, ...expressionsIn(each.path)]
    if (each instanceof expressions.FunctionExtension) return [each, ...each.args.flatMap(withParts)]
    if (each instanceof expressions.InfixExpression) return [each.left, each.right].flatMap(withParts)
    return each instanceof expressions.PrefixExpression ? withParts(each.right) : [each]
  }
  return segments
    .flatMap((segment) => segment.selectors)
    .flatMap((each) =>
      each instanceof selectors.FilterSelector ? withParts(each.expression.expression) : [],
    )
}

function createEnvironment(): JsonP3.JSONPathEnvironment {
  const { JSONPathEnvironment, FunctionExpressionType, jsonpath } = loadJsonP3()
  const { ValueType, LogicalType } = FunctionExpressionType
  const environment = new JSONPathEnvironment({ maxRecursionDepth: 2 * MAX_NESTING })
  // The library's own functions take a regex that they cannot use for one that does not match.
  for (const [name, extent] of REGEX_FUNCTIONS) {
    const compiled = new Map<string, RegExp>()
    environment.functionRegister.set(name, {
      argTypes: [ValueType, ValueType],
      returnType: LogicalType,
      call(text, pattern) {
        if (typeof text !== 'string' || typeof pattern !== 'string') return false
        const regex = compiled.get(pattern) ?? compileFilterRegex(pattern, extent)
        compiled.set(pattern, regex)
        regex.lastIndex = 0
        return testRegex(regex, text)
      },
    })
  }
  const length = new jsonpath.functions.Length()
  environment.functionRegister.set('length', {
    argTypes: [ValueType],
    returnType: ValueType,
    call: (value) => length.call(typeof value === 'string' ? Array.from(value) : value),
  })
  return environment
}

/** The RFC's dialect is a subset of JavaScript's with the `u` flag, except for `.` and `\-`. */
function compileFilterRegex(pattern: string, extent: 'whole' | 'anywhere'): RegExp {
  const { source, flags } = splitFlags(pattern)
  const translated = source
    .replace(/\\./gs, (escape) => (escape === '\\-' ? '\\x2d' : escape))
    .replace(/\\.|\[(?:[^\]\\]|\\.)*\]|\./gs, (token) =>
      token === '.' && !flags.includes('s') ? '[^\\n\\r]' : token,
    )
  return compileRegex({ source: translated, flags: `${flags.replace('u', '')}u` }, extent)
}
