const express = require('express')

function totalOf(order) {
  return order.lines.length
}

module.exports = express()
  .use(express.json())
  .post('/orders', (request, response) => response.json({ total: totalOf(request.body) }))
