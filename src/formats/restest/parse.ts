import type Handlebars from 'handlebars'
import { type Json, lazy, messageOf, pluralize, quote, ScriptError, unknownName } from '../kit.ts'

// We use the parser of Handlebars, but not its renderer. That returns only strings, and even in strict mode it
// accepts a missing name as the argument of `each`, `with` or `lookup`.

const loadHandlebars = lazy<typeof Handlebars>('handlebars')

export type Expression =
  | { readonly kind: 'literal'; readonly value: Json }
  | { readonly kind: 'lookup'; readonly target: Expression; readonly key: Expression }
  | PathExpression

export interface PathExpression {
  readonly kind: 'path'
  readonly source: string
  readonly keys: readonly string[]
  /** How many `../` it starts with. */
  readonly depth: number
  /** `data` is a path such as `@index`. `this` is one such as `this.id`, which a block parameter cannot shadow. */
  readonly start: 'data' | 'this' | 'name'
}

export interface Block {
  readonly kind: 'block'
  /** `undefined` for a section, such as `{{#name}}`. */
  readonly helper: string | undefined
  readonly subject: Expression
  readonly includesZero: boolean
  readonly parameters: readonly string[]
  readonly body: readonly Piece[]
  readonly otherwise: readonly Piece[] | undefined
}

export type Piece = string | Expression | Block

type Syntax =
  | hbs.AST.ContentStatement
  | hbs.AST.CommentStatement
  | hbs.AST.PathExpression
  | hbs.AST.StringLiteral
  | hbs.AST.NumberLiteral
  | hbs.AST.BooleanLiteral
  | Invocation
type Invocation = hbs.AST.MustacheStatement | hbs.AST.SubExpression | hbs.AST.BlockStatement

const BLOCK_HELPERS = ['if', 'unless', 'each', 'with']

export function parseHandlebars(source: string): Piece[] {
  if (!source.includes('{{')) return [source]
  try {
    return piecesOf(loadHandlebars().parse(source))
  } catch (error) {
    if (error instanceof ScriptError) throw error
    // The rest of the message quotes the source, which the code frame shows anyway.
    const reason = messageOf(error)
      .replace(/^Parse error.*\n(?=Expecting)/s, '')
      .replace(/\.?\n.*/s, '')
    const message = `Invalid Handlebars: ${reason}. For literal braces, write \\{{.`
    throw new ScriptError(message, { code: 'SYNTAX_ERROR' })
  }
}

function is<Type extends Syntax['type']>(
  node: hbs.AST.Node,
  type: Type,
): node is Extract<Syntax, { type: Type }> {
  return node.type === type
}

function piecesOf(program: hbs.AST.Program | undefined): Piece[] {
  return (program?.body ?? []).flatMap((node): Piece | Piece[] => {
    if (is(node, 'ContentStatement')) return node.value
    if (is(node, 'CommentStatement')) return []
    if (is(node, 'MustacheStatement')) return invocationOf(node)
    if (is(node, 'BlockStatement')) return blockOf(node)
    throw new ScriptError('Handlebars partials and decorators are not supported. Use "template" instead.')
  })
}

function blockOf(node: hbs.AST.BlockStatement): Block {
  const name = nameOf(node)
  const helper = BLOCK_HELPERS.includes(name) ? name : undefined
  const [subject] = node.params
  if (helper && node.params.length !== 1) throw wrongArguments(node, 1)
  if (!helper && subject) throw new ScriptError(unknownName('block helper', name, BLOCK_HELPERS))
  return {
    kind: 'block',
    helper,
    subject: subject ? expressionOf(subject) : headOf(node),
    includesZero: node.hash?.pairs.some(
      ({ key, value }) => key === 'includeZero' && is(value, 'BooleanLiteral') && value.value,
    ),
    parameters: node.program?.blockParams ?? [],
    body: piecesOf(node.program),
    otherwise: node.inverse && piecesOf(node.inverse),
  }
}

function invocationOf(node: Invocation): Expression {
  const [target, key] = node.params
  if (!target && !node.hash) return headOf(node)
  const name = nameOf(node)
  if (BLOCK_HELPERS.includes(name))
    throw new ScriptError(`${quote(name)} is a block helper. Write {{#${name} …}}…{{/${name}}}.`)
  if (name !== 'lookup') throw new ScriptError(unknownName('helper', name, ['lookup', ...BLOCK_HELPERS]))
  if (!target || !key || node.params.length > 2) throw wrongArguments(node, 2)
  return { kind: 'lookup', target: expressionOf(target), key: expressionOf(key) }
}

/** At the start of an expression, a literal is a name too, as in `{{"first name"}}`. */
function headOf(node: Invocation): Expression {
  if (is(node.path, 'PathExpression')) return expressionOf(node.path)
  const name = nameOf(node)
  return { kind: 'path', source: name, keys: [name], depth: 0, start: 'name' }
}

function expressionOf(node: hbs.AST.Node): Expression {
  if (is(node, 'SubExpression')) return invocationOf(node)
  if (is(node, 'StringLiteral') || is(node, 'NumberLiteral') || is(node, 'BooleanLiteral'))
    return { kind: 'literal', value: node.value }
  if (!is(node, 'PathExpression')) return { kind: 'literal', value: null }
  const start = node.data ? 'data' : /^(?:\.|this\b)/.test(node.original) ? 'this' : 'name'
  return { kind: 'path', source: node.original, keys: node.parts, depth: node.depth, start }
}

function nameOf({ path }: Invocation): string {
  return 'original' in path ? String(path.original) : ''
}

function wrongArguments(node: Invocation, count: number): ScriptError {
  const expected = pluralize(count, 'argument')
  return new ScriptError(`${quote(nameOf(node))} takes ${expected}, but got ${node.params.length}.`)
}
