import { parse } from '@babel/parser'
import type { Comment, Node, ObjectExpression, ObjectMember, Program } from '@babel/types'
import { dirname, resolve } from 'node:path'
import { messageOf } from '../../core/errors.ts'
import { isFile } from '../../core/files.ts'
import { propertyOf } from '../../core/reflect.ts'
import type { SourceFile } from '../../core/syntax/position.ts'
import { CannotEdit, type Insertion, layoutOf, type Span, stringLiteral, type Style } from './text.ts'

export const MODULE_EXTENSIONS = ['.ts', '.mts', '.cts', '.js', '.mjs', '.cjs']

/** Comments that are about the whole file, and that tools only read at its top. */
const FILE_COMMENT =
  /^\/ *<reference|@ts-(?:no)?check|@jest-config|@flow|eslint-(?:env|disable\s)|licen[sc]e|copyright/i

/** A config in JavaScript or TypeScript. It is parsed, and never run. */
export class ConfigModule {
  readonly file: SourceFile
  readonly style: Style
  readonly nodes: readonly Node[]
  readonly #program: Program

  constructor(file: SourceFile) {
    this.file = file
    this.#program = parseProgram(file)
    this.nodes = descendants(this.#program)
    const firstString = this.nodes.find(({ type }) => type === 'StringLiteral' || type === 'DirectiveLiteral')
    this.style = {
      ...layoutOf(file.text),
      quote: firstString && this.textOf(firstString).startsWith('"') ? '"' : "'",
      semicolon: this.#program.body.some((each) => this.textOf(each).endsWith(';')) ? ';' : '',
    }
  }

  textOf(node: Node): string {
    const { start, end } = spanOf(node)
    return this.file.text.slice(start, end)
  }

  cannotEdit(reason: string, node: Node): CannotEdit {
    return new CannotEdit(reason, { file: this.file, offset: spanOf(node).start })
  }

  /** The value of `export default`, `export =` or `module.exports =`. */
  exported(): Node {
    const [first, second] = this.nodes.filter((node) => this.#isExports(node))
    if (second) throw this.cannotEdit('It uses module.exports more than once.', second)
    for (const statement of this.#program.body) {
      if (statement.type === 'ExportDefaultDeclaration') return statement.declaration
      if (statement.type === 'TSExportAssignment') return statement.expression
      const expression = statement.type === 'ExpressionStatement' ? statement.expression : undefined
      if (expression?.type === 'AssignmentExpression' && expression.left === first) return expression.right
    }
    throw new CannotEdit('It has no "export default" or "module.exports =" at the top level.')
  }

  /** The object literals that are not inside another object or an array, and so may be a config or a part of one. */
  outermostObjects(): ObjectExpression[] {
    const isNested = ({ type }: Node): boolean => type === 'ObjectProperty' || type === 'ArrayExpression'
    return descendants(this.#program, isNested).filter((node) => node.type === 'ObjectExpression')
  }

  /** Every mention of a variable, including its declaration. */
  mentions(name: string): Node[] {
    const propertyNames = this.nodes.flatMap((node): Node[] => {
      if (node.type === 'MemberExpression' && !node.computed) return [node.property]
      if (node.type === 'ImportSpecifier') return [node.imported]
      return node.type === 'ObjectProperty' && !node.computed ? [node.key] : []
    })
    return this.nodes.filter(
      (node) => node.type === 'Identifier' && node.name === name && !propertyNames.includes(node),
    )
  }

  /** The initial value of a variable, if only one variable has that name. */
  valueOf(name: string): Node | undefined {
    const [value, another] = this.nodes.flatMap((node): (Node | null | undefined)[] => {
      if (node.type === 'FunctionDeclaration' && node.id?.name === name) return [node]
      return node.type === 'VariableDeclarator' && nameOf(node.id) === name ? [node.init] : []
    })
    return another === undefined ? (value ?? undefined) : undefined
  }

  /** The name of the function that a call calls, as its module exports it. */
  calleeOf(node: Node): string | undefined {
    if (node.type !== 'CallExpression' && node.type !== 'NewExpression') return undefined
    if (node.callee.type === 'MemberExpression') return nameOf(node.callee.property)
    const name = nameOf(node.callee)
    for (const each of this.nodes) {
      if (each.type === 'ImportSpecifier' && each.local.name === name) return nameOf(each.imported)
      if (each.type === 'ObjectPattern')
        for (const member of each.properties)
          if (member.type === 'ObjectProperty' && nameOf(member.value) === name) return nameOf(member.key)
    }
    return name
  }

  calls(name: string): boolean {
    return this.nodes.some((node) => this.calleeOf(node) === name)
  }

  /** The specifiers of everything that it imports or requires. */
  specifiers(): string[] {
    return this.nodes.flatMap((node) => {
      if (node.type === 'ImportDeclaration') return node.source.value
      const isRequire =
        node.type === 'CallExpression' && /^(?:require|import)$/.test(this.textOf(node.callee))
      return isRequire && node.arguments[0]?.type === 'StringLiteral' ? node.arguments[0].value : []
    })
  }

  /** The project's own files that it imports. */
  importedFiles(): string[] {
    return this.specifiers()
      .filter((specifier) => specifier.startsWith('.'))
      .flatMap((specifier) => findModule(resolve(dirname(this.file.location), specifier)) ?? [])
  }

  /** The folder that an expression stands for, in the usual ways to write one. A relative path stays relative. */
  pathOf(expression: Node, depth = 0): string | undefined {
    const node = unwrap(expression)
    const text = this.textOf(node)
    if (node.type === 'StringLiteral') return node.value
    if (text === '__dirname' || text === 'import.meta.dirname') return dirname(this.file.location)
    if (text === '__filename' || text === 'import.meta.url') return this.file.location
    if (text === 'process.cwd()') return '.'
    const value = node.type === 'Identifier' && depth < 5 ? this.valueOf(node.name) : undefined
    if (value) return this.pathOf(value, depth + 1)
    if (node.type !== 'CallExpression' && node.type !== 'NewExpression') return undefined

    const parts = node.arguments.flatMap((each) => this.pathOf(each, depth) ?? [])
    const [first, second] = parts
    if (first === undefined || parts.length < node.arguments.length) return undefined
    const callee = this.calleeOf(node)
    if (callee === 'resolve' || callee === 'join') return parts.join('/')
    if (callee === 'dirname') return dirname(first)
    if (callee === 'URL' && second === this.file.location) return resolve(dirname(second), first)
    return callee === 'fileURLToPath' ? first : undefined
  }

  /** The statement that imports `name`, in the way that this file imports. */
  importLine(name: string, specifier: string): string {
    // Node strips `import type`, and what remains may be CommonJS.
    const isEsm = this.#program.body.some((node) =>
      node.type === 'ImportDeclaration' ? node.importKind !== 'type' : /^Export/.test(node.type),
    )
    return importLine(name, specifier, isEsm || /\.m[jt]s$/.test(this.file.location), this.style)
  }

  addImport(name: string, specifier: string): Insertion[] {
    const [mention, ...uses] = this.mentions(name)
    if (mention && uses.length === 0 && this.specifiers().includes(specifier)) return []
    if (mention) throw this.cannotEdit(`It already has something called ${name}.`, mention)

    const line = this.importLine(name, specifier)
    const { body } = this.#program
    const isImport = (node: Node): boolean =>
      node.type === 'ImportDeclaration' || /^\w+ [^=]+= *require\([^()]+\)[\w.]*;?$/.test(this.textOf(node))
    const index = body.findIndex((node) => !isImport(node))
    const [previous, next] = [body[index - 1], body[index]]
    if (!previous) return [[next ? this.#startWithComments(next) : 0, `${line}\n\n`]]
    const { end } = spanOf(previous)
    const restOfLine = /^[ \t]*(?:\/\/.*|\/\*.*?\*\/[ \t]*)?(?=\r?\n)/.exec(this.file.text.slice(end))
    return [restOfLine ? [end + restOfLine[0].length, `\n${line}`] : [end, `\n${line}\n`]]
  }

  /** A comment right above a statement, such as its `@type`, must stay there. */
  #startWithComments(statement: Node): number {
    let { start } = spanOf(statement)
    for (const comment of statement.leadingComments?.toReversed() ?? []) {
      const isApart = /\n\s*\n/.test(this.file.text.slice(spanOf(comment).end, start))
      if (FILE_COMMENT.test(comment.value) || (isApart && !comment.value.includes('@type'))) break
      start = spanOf(comment).start
    }
    return start
  }

  #isExports(node: Node): boolean {
    return node.type === 'MemberExpression' && this.textOf(node) === 'module.exports'
  }
}

export function importLine(name: string, specifier: string, isEsm: boolean, style: Style): string {
  const from = stringLiteral(specifier, style)
  return (
    (isEsm ? `import { ${name} } from ${from}` : `const { ${name} } = require(${from})`) + style.semicolon
  )
}

/** As a bundler finds it: the extension may be left out, or be `.js` for a TypeScript file. */
export function findModule(path: string): string | undefined {
  const candidates = [path, path.replace(/js$/, 'ts'), ...MODULE_EXTENSIONS.map((each) => path + each)]
  return candidates.find(isFile)
}

export function spanOf({ start, end }: Node | Comment): Span {
  return { start: start ?? 0, end: end ?? 0 }
}

/** Drops parentheses, types and `await`, none of which changes what a config is. */
export function unwrap(node: Node): Node {
  if (node.type === 'AwaitExpression') return unwrap(node.argument)
  const isWrapper =
    node.type === 'ParenthesizedExpression' ||
    node.type === 'TSAsExpression' ||
    node.type === 'TSSatisfiesExpression' ||
    node.type === 'TSTypeAssertion'
  return isWrapper ? unwrap(node.expression) : node
}

export function memberOf({ properties }: ObjectExpression, key: string): ObjectMember | undefined {
  return properties
    .filter((each) => each.type !== 'SpreadElement')
    .findLast((each) => !each.computed && nameOf(each.key) === key)
}

function nameOf(node: Node): string | undefined {
  return node.type === 'Identifier' ? node.name : node.type === 'StringLiteral' ? node.value : undefined
}

/** The node and everything in it, in the order of the text. It does not look inside a node for which `stopsAt` holds. */
export function descendants(node: Node, stopsAt?: (node: Node) => boolean): Node[] {
  const children = Object.values(node).flat().filter(isNode)
  return [node, ...children.flatMap((child) => (stopsAt?.(child) ? [] : descendants(child, stopsAt)))]
}

function isNode(value: unknown): value is Node {
  const type = propertyOf(value, 'type')
  return typeof type === 'string' && !type.startsWith('Comment')
}

function parseProgram(file: SourceFile): Program {
  try {
    return parse(file.text, {
      sourceType: 'unambiguous',
      createParenthesizedExpressions: true,
      plugins: ['typescript', 'deprecatedImportAssert'],
    }).program
  } catch (error) {
    const reason = messageOf(error).replace(/\.? \(\d+:\d+\)$/, '')
    throw new CannotEdit(`It cannot be parsed: ${reason}.`, {
      file,
      offset: Number(propertyOf(error, 'pos')) || 0,
    })
  }
}
