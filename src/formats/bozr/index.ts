import { type Format, itemsOf, parseTree } from '../kit.ts'
import { planCase } from './case.ts'
import { dialectOf } from './dialect.ts'
import { validateSuite } from './shapes.ts'

const bozr: Format = ({ file, tree = parseTree(file) }, context) => {
  const dialect = dialectOf(tree, context.options.bozr?.version)
  validateSuite(tree, dialect)
  const skip = file.location.endsWith('.xsuite.json') ? 'the file is named .xsuite.json' : undefined
  return itemsOf(tree).map((node) => planCase(node, { ...context, dialect, skip }))
}

export default bozr
