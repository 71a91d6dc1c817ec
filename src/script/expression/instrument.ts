import type * as Ast from 'acorn'
import { ScriptError } from '../../core/errors.ts'
import { isNumberText } from '../../core/json/numbers.ts'
import { propertyOf } from '../../core/reflect.ts'
import { lintExpression, splitAssert } from '../lint/expressions.ts'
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
  const writer = new Writer(sites, translation, program.body.at(-1))
  const statements = program.body.map((statement) => writer.write(statement))
  // If the last line has no value, an earlier line's `true` must not be taken as the result.
  const last = program.body.findLastIndex((statement) => !writer.isPrint(statement))
  statements.splice(last, 0, `${RUN}.beginLastStatement()`)
  return { code: statements.join(';\n'), sites: sites.all }
}

/** The children that declare a name rather than read one. */
const DECLARING_KEYS = new Set(['id', 'params', 'param', 'label'])

/** The parameters of the functions that instrumented code passes to its `Run`. */
const [OLD, NEW, OBJECT, KEY] = ['$run$old', '$run$new', '$run$object', '$run$key']

class Writer {
  readonly #sites: Sites
  readonly #translation: Translation
  readonly #lastStatement: Ast.Node | undefined
  readonly #closureResults = new Set<Ast.Node | undefined>()
  /** The expressions whose value nothing uses. */
  readonly #effects = new Set<Ast.Node>()
  #functionDepth = 0

  constructor(sites: Sites, translation: Translation, lastStatement: Ast.Node | undefined) {
    this.#lastStatement = lastStatement
    this.#sites = sites
    this.#translation = translation
  }

  /** A line that only prints is never the result. */
  isPrint(node: Ast.AnyNode): boolean {
    if (node.type === 'ThrowStatement') return this.#translation.keywords.get(node.start) === 'println'
    const call = node.type === 'ExpressionStatement' ? node.expression : undefined
    return call?.type === 'CallExpression' && /^(?:System\.out\.)?println$/.test(this.#verbatim(call.callee))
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
        return this.#call('template', this.#sites.idOf(node), chunks, this.#list(node.expressions))
      }
      case 'ArrayExpression':
      case 'ObjectExpression':
        return this.#call('own', this.#children(node))
      case 'Property': {
        const isText = node.key.type === 'Literal' || this.#translation.placeholders.has(node.key.start)
        const hasTextKey = isText && !node.computed && node.kind === 'init' && !node.method && !node.shorthand
        if (hasTextKey) return `[${this.write(node.key)}]: ${this.#value(node.value)}`
        return node.shorthand
          ? `${this.#verbatim(node.key)}: ${this.#value(node.value)}`
          : this.#children(node)
      }
      case 'MemberExpression':
        return this.#member(node)
      case 'CallExpression':
        return this.#invocation(node)
      case 'NewExpression':
        return this.#call('construct', this.#value(node.callee), this.#list(node.arguments))
      case 'BinaryExpression':
        return this.#binary(node)
      case 'LogicalExpression': {
        const [id, operator] = [this.#sites.idOf(node), `'${this.#operator(node)}'`]
        return this.#call(
          'logical',
          id,
          operator,
          ...this.#operand(node.left),
          `() => ${this.#value(node.right)}`,
        )
      }
      case 'UnaryExpression':
        if (node.operator === 'delete') return `delete ${this.#target(node.argument)}`
        return this.#call('unary', JSON.stringify(node.operator), ...this.#operand(node.argument))
      case 'AssignmentExpression':
        return this.#assignment(node)
      case 'VariableDeclaration':
        return this.#declaration(node)
      case 'ThrowStatement':
        return this.#throw(node)
      case 'ForStatement':
        for (const clause of [node.init, node.update]) if (clause) this.#markEffect(clause)
        return this.#children(node)
      case 'UpdateExpression':
        return this.#modify(
          node.argument,
          this.#call('step', `'${node.operator}'`, this.#sites.idOf(node.argument), OLD),
          !node.prefix,
        )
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
    if (typeof value === 'string' && value.includes('{'))
      return this.#call('text', this.#sites.idOf(node), JSON.stringify(value))
    if (regex?.pattern.includes('{'))
      return this.#call('regex', this.#sites.idOf(node), JSON.stringify(regex.pattern), `'${regex.flags}'`)
    return raw
  }

  #binary(node: Ast.BinaryExpression): string {
    const { left, right } = node
    const id = this.#sites.idOf(node)
    const operator = this.#operator(node)
    if (/^(?:!?instanceof|as)$/.test(operator))
      return this.#call(
        'typeOperator',
        id,
        `'${operator}'`,
        ...this.#operand(left),
        JSON.stringify(this.#verbatim(right)),
      )
    const other = isNullLiteral(right) ? left : isNullLiteral(left) ? right : undefined
    if (other && /^[=!]==?$/.test(operator))
      return this.#call('isNull', id, ...this.#operand(other), String(operator.startsWith('=')))
    return this.#call('binary', id, `'${operator}'`, ...this.#operand(left), ...this.#operand(right))
  }

  #operator({ left, right, operator }: Ast.BinaryExpression | Ast.LogicalExpression): string {
    return this.#groovyOperator(left, right) ?? operator
  }

  #groovyOperator(left: Ast.Node, right: Ast.Node): string | undefined {
    for (let offset = left.end; offset < right.start; offset++) {
      const original = this.#translation.operators.get(offset)
      if (original) return original
    }
    return undefined
  }

  #isSpread({ object, property }: Ast.MemberExpression): boolean {
    return this.#groovyOperator(object, property) === '*.'
  }

  #member(node: Ast.MemberExpression): string {
    const { object, property } = node
    const id = this.#sites.idOf(node)
    if (property.type === 'BinaryExpression' && this.#operator(property).startsWith('..')) {
      const operator = `'${this.#operator(property)}'`
      return this.#call(
        'slice',
        id,
        ...this.#operand(object),
        operator,
        this.#list([property.left, property.right]),
      )
    }
    return this.#access('member', id, node, () => [])
  }

  #invocation(node: Ast.CallExpression): string {
    const { callee, arguments: args } = node
    const id = this.#sites.idOf(node)
    const firstId = (): number => (args[0] ? this.#sites.idOf(args[0]) : id)
    if (callee.type !== 'MemberExpression') {
      const code =
        callee.type === 'Identifier'
          ? this.#call('callee', `'${callee.name}'`, `() => ${callee.name}`, firstId())
          : this.#value(callee)
      return this.#call('invoke', id, code, this.#list(args))
    }
    // Nothing uses the result of this closure, so it may end in an assignment.
    const [closure] = args
    if (
      /^each(?:WithIndex)?$/.test(this.#verbatim(callee.property)) &&
      closure?.type === 'ArrowFunctionExpression'
    ) {
      const last = closure.body.type === 'BlockStatement' ? closure.body.body.at(-1) : undefined
      if (last?.type === 'ExpressionStatement' && last.expression.type === 'AssignmentExpression')
        this.#markEffect(last.expression)
    }
    return this.#access('method', id, callee, () => [this.#list(args), firstId()])
  }

  #statement(node: Ast.ExpressionStatement): string {
    const { expression } = node
    if (this.#closureResults.has(node) && !this.#effects.has(expression))
      return `return ${this.#value(expression)};`
    const isEffect = expression.type === 'AssignmentExpression' || expression.type === 'UpdateExpression'
    if (isEffect) this.#markEffect(expression)
    if (isEffect && node === this.#lastStatement)
      return `${this.#call('assignmentLine', ...this.#operand(expression))};`
    // `void` keeps a leading parenthesis from continuing the line before.
    if (this.#functionDepth > 0 || isEffect || this.isPrint(node)) return `void ${this.#value(expression)};`
    return `${this.#line(expression)};`
  }

  #throw(node: Ast.ThrowStatement): string {
    const keyword = this.#translation.keywords.get(node.start)
    const { argument } = node
    if (!keyword) return this.#children(node)
    if (keyword === 'println') return `${this.#call('print', this.#value(argument))};`
    const [condition = argument, message] = splitAssert(argument, this.#sites)
    const describe = message ? [`() => ${this.#value(message)}`] : []
    return `${this.#call('assert', ...this.#operand(condition), ...describe)};`
  }

  #declaration(node: Ast.VariableDeclaration): string {
    const type = this.#translation.keywords.get(node.start)
    if (!type) return this.#children(node)
    const declarators = node.declarations.map(({ id, init }) =>
      init
        ? `${this.#verbatim(id)} = ${this.#call('declare', `'${type}'`, ...this.#operand(init))}`
        : this.#verbatim(id),
    )
    // The semicolon of `for (int i = 0; …)` belongs to the loop.
    return `let ${declarators.join(', ')}${this.#verbatim(node).endsWith(';') ? ';' : ''}`
  }

  /** `a += b` is `a = a + b`, with the same checks as the plain operator. */
  #assignment(node: Ast.AssignmentExpression): string {
    const { left, right } = node
    const operator = node.operator.slice(0, -1)
    if (operator === '') return `${this.#target(left)} = ${this.#value(right)}`
    const [id, leftId] = [this.#sites.idOf(node), this.#sites.idOf(left)]
    const result = ['&&', '||', '??'].includes(operator)
      ? this.#call('logical', id, `'${operator}'`, leftId, OLD, `() => ${this.#value(right)}`)
      : this.#call('binary', id, `'${operator}'`, leftId, OLD, ...this.#operand(right))
    return this.#modify(left, result, false)
  }

  /** `result` is the code that computes the new value from `OLD`. The object and the key are evaluated once. */
  #modify(target: Ast.AnyNode, result: string, yieldsOld: boolean): string {
    const modify = (place: string, old: string): string =>
      this.#call('modify', old, `${OLD} => ${result}`, `${NEW} => ${place} = ${NEW}`, String(yieldsOld))
    if (target.type !== 'MemberExpression' || this.#isSpread(target))
      return modify(this.#target(target), this.#value(target))
    const old = this.#call(
      'member',
      this.#sites.idOf(target),
      this.#sites.idOf(target.object),
      OBJECT,
      KEY,
      'false',
    )
    const object = this.#call('writable', ...this.#operand(target.object))
    const place = `${OBJECT}[${this.#call('slot', OBJECT, KEY)}]`
    return `((${OBJECT}, ${KEY}) => ${modify(place, old)})(${object}, ${this.#key(target)})`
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
    if (node.type === 'MemberExpression' && !this.#isSpread(node)) {
      return `${this.#call('writable', ...this.#operand(node.object))}[${this.#key(node)}]`
    }
    if (node.type === 'Identifier' && !this.#translation.placeholders.has(node.start))
      return this.#verbatim(node)
    throw new ScriptError(`Cannot assign to ${this.#sites.of(node).text}. To compare, write ==.`)
  }

  /** Passes the object's site, the object, the key, whether a missing object is allowed, and then `rest`. */
  #access(method: string, id: number, node: Ast.MemberExpression, rest: () => (string | number)[]): string {
    const [objectId, object] = this.#operand(node.object)
    const access = (receiverId: string | number, receiver: string): string =>
      this.#call(method, id, receiverId, receiver, this.#key(node), String(isOptional(node)), ...rest())
    return this.#isSpread(node)
      ? this.#call(
          'spread',
          id,
          objectId,
          object,
          `${OBJECT} => ${access(this.#sites.idOfItem(node.object), OBJECT)}`,
        )
      : access(objectId, object)
  }

  #key({ computed, property }: Ast.MemberExpression): string {
    return computed ? this.#call('key', ...this.#operand(property)) : JSON.stringify(this.#verbatim(property))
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
