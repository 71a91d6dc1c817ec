import type * as Ast from 'acorn'
import { ScriptError } from '../../core/errors.ts'
import { isNumberText } from '../../core/json/numbers.ts'
import { propertyOf } from '../../core/reflect.ts'
import { lintExpression } from '../lint/expressions.ts'
import type { Translation } from './groovy/translate.ts'
import { isLoop, isNode, isNullLiteral, isOptional, type Site, Sites } from './sites.ts'

/** The name under which instrumented code reaches its `Run`. */
export const RUN = '$run$'

/** Rewrites JavaScript so that each read, call and operator goes through a `Run`, which checks and records it. */
export function instrument(
  program: Ast.Program,
  source: string,
  translation: Translation,
): { code: string; sites: Site[] } {
  const sites = new Sites(source, translation)
  const writer = new Writer(sites, translation)
  const statements = program.body.map((statement) => writer.write(statement))
  // If the last line has no value, an earlier line's `true` must not be taken as the result.
  statements.splice(-1, 0, `${RUN}.beginLastStatement()`)
  return { code: statements.join(';\n'), sites: sites.all }
}

/** The children that declare a name rather than read one. */
const DECLARING_KEYS = new Set(['id', 'params', 'param', 'label'])

class Writer {
  readonly #sites: Sites
  readonly #translation: Translation
  readonly #closureResults = new Set<Ast.Node | undefined>()
  /** The expressions whose value nothing uses. */
  readonly #effects = new Set<Ast.Node>()
  #functionDepth = 0

  constructor(sites: Sites, translation: Translation) {
    this.#sites = sites
    this.#translation = translation
  }

  write(node: Ast.AnyNode): string {
    const isDropped = this.#functionDepth > 0 && !this.#closureResults.has(node)
    lintExpression(node, this.#sites, { isEffect: this.#effects.has(node), isDropped })
    switch (node.type) {
      case 'Identifier':
        return this.#translation.placeholders.has(node.start)
          ? this.#call('placeholder', this.#sites.idOf(node))
          : this.#call('record', this.#sites.idOf(node), this.#verbatim(node))
      case 'Literal':
        return this.#literal(node)
      case 'TemplateLiteral': {
        const chunks = JSON.stringify(node.quasis.map((chunk) => chunk.value.cooked ?? ''))
        return this.#call('template', chunks, this.#list(node.expressions))
      }
      case 'ArrayExpression':
      case 'ObjectExpression':
        return this.#call('own', this.#children(node))
      case 'Property': {
        const hasTextKey =
          !node.computed && node.key.type === 'Literal' && node.kind === 'init' && !node.method
        if (hasTextKey) return `[${this.write(node.key)}]: ${this.#value(node.value)}`
        return node.shorthand
          ? `${this.#verbatim(node.key)}: ${this.#value(node.value)}`
          : this.#children(node)
      }
      case 'MemberExpression':
        return this.#call('member', this.#sites.idOf(node), ...this.#access(node))
      case 'CallExpression': {
        const id = this.#sites.idOf(node)
        return node.callee.type === 'MemberExpression'
          ? this.#call('method', id, ...this.#access(node.callee), this.#list(node.arguments))
          : this.#call('invoke', id, this.#callee(node.callee), this.#list(node.arguments))
      }
      case 'NewExpression':
        return this.#call('construct', this.#value(node.callee), this.#list(node.arguments))
      case 'BinaryExpression':
        return this.#binary(node)
      case 'LogicalExpression': {
        const operator = JSON.stringify(this.#operator(node))
        return this.#call('logical', operator, this.#value(node.left), `() => ${this.#value(node.right)}`)
      }
      case 'UnaryExpression':
        if (node.operator === 'delete') return `delete ${this.#target(node.argument)}`
        return this.#call('unary', JSON.stringify(node.operator), ...this.#operand(node.argument))
      case 'AssignmentExpression':
        return `${this.#target(node.left)} ${node.operator} ${this.#value(node.right)}`
      case 'ForStatement':
        for (const clause of [node.init, node.update]) if (clause) this.#markEffect(clause)
        return this.#children(node)
      case 'UpdateExpression':
        return node.prefix
          ? node.operator + this.#target(node.argument)
          : this.#target(node.argument) + node.operator
      case 'ExpressionStatement':
        return this.#statement(node)
      case 'ReturnStatement':
        if (this.#functionDepth > 0) return this.#children(node)
        return `return ${RUN}.beginLastStatement()${node.argument ? `, ${this.#line(node.argument)}` : ''};`
      case 'ArrowFunctionExpression':
      case 'FunctionExpression':
      case 'FunctionDeclaration':
        return this.#function(node)
      default:
        return this.#children(node)
    }
  }

  #literal(node: Ast.Literal): string {
    const { value, regex, raw = '' } = node
    if (typeof value === 'number' && isNumberText(raw) && String(value) !== raw)
      return this.#call('number', `'${raw}'`)
    if (typeof value === 'string' && value.includes('{')) return this.#call('text', JSON.stringify(value))
    if (regex?.pattern.includes('{'))
      return this.#call('regex', JSON.stringify(regex.pattern), `'${regex.flags}'`)
    return raw
  }

  #binary(node: Ast.BinaryExpression): string {
    const { left, right } = node
    const id = this.#sites.idOf(node)
    const operator = this.#operator(node)
    if (operator === 'instanceof')
      return this.#call('instanceOf', id, ...this.#operand(left), JSON.stringify(this.#verbatim(right)))
    const other = isNullLiteral(right) ? left : isNullLiteral(left) ? right : undefined
    if (other && /^[=!]==?$/.test(operator))
      return this.#call('isNull', id, this.#value(other), String(operator.startsWith('=')))
    return this.#call('binary', id, `'${operator}'`, ...this.#operand(left), ...this.#operand(right))
  }

  #operator({ left, right, operator }: Ast.BinaryExpression | Ast.LogicalExpression): string {
    for (const [offset, original] of this.#translation.operators) {
      if (offset >= left.end && offset < right.start) return original
    }
    return operator
  }

  #statement(node: Ast.ExpressionStatement): string {
    const { expression } = node
    if (this.#closureResults.has(node)) return `return ${this.#value(expression)};`
    const isEffect = expression.type === 'AssignmentExpression' || expression.type === 'UpdateExpression'
    if (isEffect) this.#markEffect(expression)
    return `${this.#functionDepth > 0 || isEffect ? this.write(expression) : this.#line(expression)};`
  }

  #line(expression: Ast.Expression): string {
    const { type } = expression
    const isGet = type === 'CallExpression' && /\.\s*(?:get|path)$/.test(this.#verbatim(expression.callee))
    return this.#call('line', ...this.#operand(expression), `'${isGet ? 'MemberExpression' : type}'`)
  }

  #markEffect(node: Ast.AnyNode): void {
    this.#effects.add(node)
    if (node.type === 'SequenceExpression') for (const each of node.expressions) this.#markEffect(each)
    if (node.type === 'AssignmentExpression' && node.right.type === node.type) this.#markEffect(node.right)
  }

  #function(node: Ast.Function & Ast.AnyNode): string {
    const { body } = node
    if (body.type === 'BlockStatement' && this.#translation.closures.has(body.start)) {
      this.#closureResults.add(body.body.at(-1))
    }
    this.#functionDepth++
    const code = this.#children(node)
    this.#functionDepth--
    return code
  }

  #target(node: Ast.AnyNode): string {
    if (node.type === 'MemberExpression') {
      return `${this.#call('writable', ...this.#operand(node.object))}[${this.#key(node)}]`
    }
    if (node.type === 'Identifier' && !this.#translation.placeholders.has(node.start))
      return this.#verbatim(node)
    throw new ScriptError(`Cannot assign to ${this.#sites.of(node).text}. To compare, write ==.`)
  }

  /** The object's site, the object, the key, and whether a missing object is allowed. */
  #access(node: Ast.MemberExpression): string[] {
    return [...this.#operand(node.object), this.#key(node), String(isOptional(node))]
  }

  #key({ computed, property }: Ast.MemberExpression): string {
    return computed ? this.#call('key', ...this.#operand(property)) : JSON.stringify(this.#verbatim(property))
  }

  #callee(node: Ast.AnyNode): string {
    return node.type === 'Identifier'
      ? this.#call('callee', `'${node.name}'`, `() => ${node.name}`)
      : this.#value(node)
  }

  #operand(node: Ast.AnyNode): [site: string, value: string] {
    return [String(this.#sites.idOf(node)), this.#value(node)]
  }

  #list(nodes: readonly Ast.AnyNode[]): string {
    const items = nodes.map((node) =>
      node.type === 'SpreadElement' || isNullLiteral(node)
        ? this.write(node)
        : this.#call('present', ...this.#operand(node)),
    )
    return `[${items.join(', ')}]`
  }

  #value(node: Ast.AnyNode): string {
    return `(${this.write(node)})`
  }

  #call(method: string, ...args: (string | number)[]): string {
    return ` ${RUN}.${method}(${args.join(', ')})`
  }

  #verbatim(node: Ast.Node): string {
    return this.#translation.code.slice(node.start, node.end)
  }

  /** Returns the node's source, with each child that is evaluated replaced by its instrumented code. */
  #children(node: Ast.AnyNode): string {
    const children = Object.entries(node)
      .filter(([key]) => !DECLARING_KEYS.has(key) && (key !== 'key' || propertyOf(node, 'computed')))
      .flatMap(([key, value]) =>
        [value]
          .flat()
          .filter(isNode)
          .map((child) => ({ key, child })),
      )
      .toSorted((a, b) => a.child.start - b.child.start)
    let code = ''
    let copied = node.start
    for (const { key, child } of children) {
      code += this.#translation.code.slice(copied, child.start)
      if (key === 'test' && node.type !== 'SwitchCase') code += this.#call('test', ...this.#operand(child))
      else if (key === 'right' && node.type === 'ForInStatement')
        code += this.#call('forInObject', ...this.#operand(child))
      else if (key === 'body' && isLoop(node))
        code += `{${this.#call('countIteration')}; ${this.write(child)}\n}`
      else if (key === 'left' && child.type !== 'VariableDeclaration') code += this.#target(child)
      else code += this.write(child)
      copied = child.end
    }
    return code + this.#translation.code.slice(copied, node.end)
  }
}
