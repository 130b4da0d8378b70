-- Reply with `field`. The mark comes first, since WAIT covers only what precedes its connection's
-- last write.

return {field}
